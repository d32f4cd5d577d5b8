"""Sources on real servers."""

import sqlite3
from contextlib import closing
from urllib.parse import quote

import pytest

from plantrel.common.errors import PlantrelError
from plantrel.config.sources import SourceSettings
from plantrel.store.originals import original_path
from plantrel.workspace.collect import collect
from tests.workspace.building import (
    FEBRUARY,
    JANUARY,
    SETTINGS,
    file_states,
    forced_hours,
    ingest,
    make_workspace,
    write_log,
)
from tests.workspace.servers import PASSWORD, postgresql_server, require, s3_server, sftp_server

JANUARY_HOURS = {"alder/1": 10, "alder/2": 4, "birch/1": 2}
QUERY = "SELECT station, unit, began AS start, ended AS \"end\", cause FROM outages WHERE cause NOT LIKE '%test: x%'"


def fetch(workspace, url, **keys):
    return collect(workspace, SourceSettings(url=url, **keys), 0)


@pytest.fixture
def sftp(workspace):
    with sftp_server(workspace) as server:
        (workspace / "hosts").write_text(server.known_hosts())
        yield server


@pytest.mark.parametrize("password", [quote(PASSWORD, safe=""), PASSWORD, "${SFTP_PASSWORD}"])
def test_sftp_takes_a_password_however_it_is_written(workspace, sftp, monkeypatch, password):
    monkeypatch.setenv("SFTP_PASSWORD", PASSWORD)
    present = fetch(workspace, f"sftp://anna:{password}@{sftp.address}/raw_data", known_hosts="hosts").present
    assert len(present) == 2
    copy = original_path(workspace, present[f"sftp://{sftp.address}/raw_data/january.csv"])
    assert copy.read_bytes() == (workspace / "raw_data/january.csv").read_bytes()


def test_sftp_takes_a_key_a_glob_and_links_and_names_a_folder_that_it_cannot_read(workspace, sftp):
    sftp.user_key.write_private_key_file(workspace / "key")
    write_log(workspace, "private/x.csv", FEBRUARY)
    (workspace / "raw_data/july.csv").symlink_to("february.csv")
    collected = fetch(workspace, f"sftp://anna@{sftp.address}/raw_data/**/j*.csv", known_hosts="hosts", key_file="key")
    assert sorted(name.rpartition("/")[2] for name in collected.present) == ["january.csv", "july.csv"]
    assert list(collected.unreachable) == [f"sftp://{sftp.address}/raw_data/private"]


def test_sftp_sends_no_password_to_an_unknown_or_changed_host(workspace, sftp):
    url = f"sftp://anna:{PASSWORD}@{sftp.address}/raw_data"
    for known, said in [("", "is unknown"), (sftp.known_hosts(sftp.user_key), "has changed")]:
        (workspace / "hosts").write_text(known)
        with pytest.raises(PlantrelError, match=said):
            fetch(workspace, url, known_hosts="hosts")
    assert sftp.logins == []


def test_sftp_names_a_wrong_password_a_missing_folder_and_a_read_that_stalls(workspace, sftp):
    write_log(workspace, "slow/stalled.csv", FEBRUARY)
    for login, path, said in [
        ("wrong", "raw_data", "refused the login"),
        (PASSWORD, "gone/*.csv", "does not exist"),
        (PASSWORD, "raw_data/a@b", "two ways"),
    ]:
        with pytest.raises(PlantrelError, match=said):
            fetch(workspace, f"sftp://anna:{login}@{sftp.address}/{path}", known_hosts="hosts")
    with pytest.raises(PlantrelError, match="no answer for 1 seconds"):
        fetch(workspace, f"sftp://anna:{PASSWORD}@{sftp.address}/raw_data/slow", known_hosts="hosts", timeout_seconds=1)


def test_s3_objects_are_fetched_and_a_new_content_is_noticed(workspace, monkeypatch):
    with s3_server(monkeypatch) as options:
        bucket = require("s3fs").S3FileSystem(**options, skip_instance_cache=True)
        bucket.mkdir("utility")
        monkeypatch.setenv("S3_SECRET", PASSWORD)
        options["secret"] = "${S3_SECRET}"
        for content in (b"first", b"other"):
            bucket.pipe("utility/outages/2024/log.csv", content)
            [(name, sha256)] = fetch(workspace, "s3://utility/outages", options=options).present.items()
            assert name == "s3://utility/outages/2024/log.csv"
            assert original_path(workspace, sha256).read_bytes() == content
        with pytest.raises(PlantrelError, match="does not exist"):
            fetch(workspace, "s3://utility/nothing", options=options)


def fill(execute, rows):
    for row in rows:
        execute("INSERT INTO outages VALUES ({})".format(", ".join(f"'{cell}'" for cell in row.split(","))))


def assert_versioned_like_a_file(workspace, url, execute):
    execute("CREATE TABLE outages (station text, unit int, began timestamp, ended timestamp, cause text)")
    fill(execute, JANUARY)
    make_workspace(workspace, f"{SETTINGS}[[sources]]\nurl = '{url}'\nquery = '''\n{QUERY}\n'''\n")
    ingest(workspace)
    assert forced_hours(workspace) == JANUARY_HOURS
    execute("DELETE FROM outages")
    fill(execute, reversed(JANUARY))
    assert ingest(workspace).files == []
    fill(execute, FEBRUARY)
    ingest(workspace)
    assert forced_hours(workspace) == JANUARY_HOURS | {"alder/1": 15}
    assert [state for _, state in file_states(workspace)] == ["replaced", "loaded"]


def problem(workspace, url, query):
    [why] = fetch(workspace, url, query=query).unreachable.values()
    return why


def test_a_postgresql_query_is_versioned_like_a_file_and_can_change_nothing(tmp_path):
    with postgresql_server() as server:
        url = f"postgresql://anna:{PASSWORD}@{server.address}/postgres"
        assert_versioned_like_a_file(tmp_path, url, server.execute)
        server.execute("CREATE FUNCTION wipe() RETURNS int AS 'DELETE FROM outages RETURNING 1' LANGUAGE sql")
        assert "read-only" in problem(tmp_path, url, "SELECT wipe()")
        assert "cannot be read" in problem(tmp_path, url, "SELECT 1; COMMIT; DELETE FROM outages")
        assert server.execute("SELECT count(*) FROM outages").fetchone() == (4,)
        assert "authentication failed" in problem(tmp_path, url.replace(PASSWORD, "mistaken"), QUERY)


def test_a_sqlite_query_is_versioned_like_a_file_and_can_change_nothing(tmp_path):
    with closing(sqlite3.connect(tmp_path / "plant.db", isolation_level=None)) as database:
        assert_versioned_like_a_file(tmp_path, "sqlite:///plant.db", database.execute)
    assert "readonly" in problem(tmp_path, "sqlite:///plant.db", "WITH a AS (SELECT 1) DELETE FROM outages RETURNING *")
    assert "does not exist" in problem(tmp_path, "sqlite:///mistyped.db", QUERY)
    assert not (tmp_path / "mistyped.db").exists()
    with pytest.raises(ValueError, match="one SELECT"):
        SourceSettings(url="sqlite:///plant.db", query="-- select\nDROP TABLE outages")
    with pytest.raises(PlantrelError, match="needs a query"):
        fetch(tmp_path, "sqlite:///plant.db")
