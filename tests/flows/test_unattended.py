"""Failures are heard, secrets are not, and other people's files are left alone."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import threading
import zipfile
from pathlib import Path
from urllib.parse import quote

import pytest

from plantrel import flows
from plantrel.common.errors import PlantrelError
from plantrel.config.settings import load_settings
from plantrel.flows import engine
from plantrel.store import atomic, journal
from plantrel.store.lock import hold_lock
from plantrel.workspace import reading, reporting
from plantrel.workspace.backup import back_up, restore
from plantrel.workspace.status import status
from tests.workspace.building import FEBRUARY, HEADER, SETTINGS, file_states, forced_hours, make_workspace, write_log
from tests.workspace.servers import LOOPBACK, PASSWORD, free_port, http_server, sftp_server, smtp_server

CEDAR = f"{HEADER}\nCedar,1,2024-03-01 00:00,2024-03-01 06:00,Rotor fault\n".encode()


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(engine, "RETRY_DELAYS_SECONDS", (0, 0))
    monkeypatch.setattr(atomic, "_RETRY_DELAYS_SECONDS", (0, 0))


@pytest.fixture
def drawn(monkeypatch, undrawn):
    """The files of each report, in place of the real ones."""
    files = {"index.html": "page", "tables/units.csv": "1", "tables/events.csv": "1", "pdf/alder.pdf": "%PDF"}

    def write(con, assessment, folder, *_, **__):
        for name, text in files.items():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_text(text)

    monkeypatch.setattr(reporting, "write_reports", write)
    return files


@pytest.fixture
def configure(workspace, web):
    def write(more="", alerts=""):
        make_workspace(workspace, f'{SETTINGS}{more}\n[alerts]\nwebhook = "{web.url}"\n{alerts}')

    write()
    return write


def heard(web):
    return [alert["message"] for post in web.posts for alert in post["alerts"]]


def assert_heard_once(workspace, web, words):
    assert [words in message for message in heard(web)] == [True]
    assert [words in alert.message for alert in status(workspace).alerts] == [True]


def test_failing_sources_are_named_the_rest_goes_on_and_no_secret_gets_out(
    workspace, web, configure, monkeypatch, capfd
):
    monkeypatch.setenv("SIGNATURE", "from-the-environment")
    (workspace / "hosts").touch()
    with http_server(CEDAR) as http, sftp_server(workspace) as sftp:
        configure(
            f"""sources = [
                "http://{http.address}/busy.csv?sig=planted-signature",
                "http://anna:{PASSWORD}@{http.address}/cut.csv?sig=${{SIGNATURE}}",
                {{ url = "http://{http.address}/stalled.csv?sig=planted-signature", timeout_seconds = 2 }},
                {{ url = "sftp://anna:{PASSWORD}@{sftp.address}/logs", known_hosts = "hosts" }},
                {{ url = "postgresql://anna:{PASSWORD}@{LOOPBACK}:{free_port()}/plant", query = "SELECT 1" }},
                "http://{http.address}/good.csv?sig=planted-signature",
                "http://{http.address}/good.csv?unit=2",
                "raw_data",
            ]""",
            f'heartbeat = "http://{http.address}/planted-heartbeat"',
        )
        summary = flows.run(workspace, direct=True)
    expected = ["Two sources", "HTTP 503", "cut.csv", "no answer for 2", "host key", "database cannot be read"]
    assert [words in why for words, why in zip(expected, summary.refused, strict=True)] == [True] * 6, summary.refused
    assert heard(web) == list(summary.refused)
    assert forced_hours(workspace)["cedar/1"] == 6
    assert http.requests[-1] == "/planted-heartbeat"

    backup = back_up(workspace, workspace.parent, 0)
    assert "PLANTREL_ALERTS_WEBHOOK" in backup.variables
    restore(backup.path, workspace.with_name("restored"), False, 0)
    assert load_settings(workspace.with_name("restored")).source_tables[3].label == f"sftp://{sftp.address}/logs"
    with zipfile.ZipFile(backup.path) as archive:
        written = {f"backup {name}": archive.read(name) for name in archive.namelist()}
    written |= {path: path.read_bytes() for path in workspace.glob("*/**/*") if path.is_file()}
    written["output"] = repr(
        [summary, web.posts, status(workspace), load_settings(workspace), capfd.readouterr()]
    ).encode()
    secrets = [PASSWORD, quote(PASSWORD, safe=""), "s3cret", "planted-", "from-the-environment", "hook/secret"]
    assert [(name, each) for name, content in written.items() for each in secrets if each.encode() in content] == []


def test_a_full_disk_is_heard_once_although_nothing_new_can_be_written(workspace, web, configure, monkeypatch):
    with journal.editing_journal(workspace):
        pass

    def no_space(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as full:
        full.setattr(journal, "write_atomically", no_space)
        for _ in range(3):
            with pytest.raises(OSError, match="No space"):
                flows.run(workspace, direct=True)
        assert_heard_once(workspace, web, "The disk is full")
    shutil.rmtree(workspace / "raw_data")
    (workspace / "raw_data").mkdir()
    flows.run(workspace, direct=True)
    assert_heard_once(workspace, web, "The disk is full")


def test_a_run_that_gives_up_on_the_lock_is_heard(workspace, web, configure):
    with hold_lock(workspace, "the night's load", 0), pytest.raises(PlantrelError):
        flows.run(workspace, direct=True, wait_seconds=0)
    assert_heard_once(workspace, web, "held by the night's load")


def test_a_run_past_its_time_limit_is_heard_while_it_is_stuck_and_then_stops(workspace, web, configure):
    configure("run_timeout_minutes = 0.001")
    timed_out = threading.Event()

    def stuck(doing, done):
        if doing.startswith("Looking"):
            assert timed_out.wait(60)
            assert_heard_once(workspace, web, "passed its limit")

    with pytest.raises(PlantrelError, match="passed its limit"):
        flows.run(workspace, direct=True, progress=stuck, on_timeout=lambda error: timed_out.set())
    assert [run.outcome for run in status(workspace).runs] == ["failed"]


def test_ctrl_c_that_a_library_turns_into_an_error_is_no_failure_and_no_bad_file(
    workspace, web, configure, drawn, monkeypatch
):
    def interrupted(*_, **__):
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            raise RuntimeError("Query interrupted") from None

    # A test run in the background inherits an ignored SIGINT.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        for module, name in ((reading, "read_log"), (reporting, "estimate_fleet")):
            with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
                patch.setattr(module, name, interrupted)
                flows.run(workspace, direct=True)
    finally:
        signal.signal(signal.SIGINT, before)
    assert [run.outcome for run in status(workspace).runs] == ["stopped", "stopped"]
    assert (heard(web), {state for _, state in file_states(workspace)}) == ([], {"loaded"})


def test_alerts_and_each_issue_of_a_period_are_emailed_once(workspace, drawn, tmp_path, monkeypatch):
    def run(period=None):
        smtp.messages.clear()
        notes = flows.run(workspace, direct=True, period=period).notes
        return [(to, message["Subject"]) for to, message in smtp.messages], " ".join(notes)

    with smtp_server(tmp_path) as smtp:
        email = f"""[email]
            host = "{LOOPBACK}"
            port = {smtp.port}
            username = "anna"
            password = "${{SMTP_PASSWORD}}"
            sender = "plantrel@example.org"
            alerts_to = ["desk@example.org"]
            reports_to = ["manager@example.org", "nobody@example.org"]"""
        make_workspace(workspace, f'name = "Żywa"\n{SETTINGS}{email}')
        monkeypatch.setenv("SMTP_PASSWORD", "mistaken")
        assert "certificate verify failed" in run("2024-02")[1]
        monkeypatch.setenv("SSL_CERT_FILE", str(smtp.certificate))
        assert "SMTP 535" in run()[1]
        assert {alert.kind for alert in status(workspace).alerts} == {"failed_delivery"}

        monkeypatch.setenv("SMTP_PASSWORD", PASSWORD)
        sent, notes = run()
        assert sent == [
            (["desk@example.org"], "plantrel, works: needs attention"),
            (["manager@example.org"], "Żywa: 2024-02"),
        ]
        assert "nobody@example.org" in notes
        [pdf] = smtp.messages[1][1].iter_attachments()
        assert (pdf.get_filename(), pdf.get_content()) == ("alder.pdf", b"%PDF")
        assert run("2024-02")[0] == []
        write_log(workspace, "late.csv", [FEBRUARY[0].replace("-02-02", "-02-09")])
        assert [subject for _, subject in run("2024-02")[0]][1] == "Żywa: 2024-02, issue 2"
        assert "2024-02 has changed" in smtp.messages[0][1].get_content()


@pytest.mark.parametrize("period", [None, "2024-01"])
def test_a_run_removes_only_what_it_wrote_and_publishes_around_a_locked_file(
    workspace, web, configure, drawn, monkeypatch, period
):
    folder, replace = workspace / "reports" / (period or ""), Path.replace

    def contents():
        files = (path for path in folder.rglob("*") if path.is_file())
        return {path.relative_to(folder).as_posix(): path.read_text() for path in files}

    def replace_unless_open_in_excel(source, target):
        if target == folder / "tables/units.csv":
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(source, target)

    flows.run(workspace, direct=True, period=period)
    mine = {"tables/mine.csv": "mine", "pdf/signed.pdf": "mine"}
    for name, text in mine.items():
        (folder / name).write_text(text)
    del drawn["pdf/alder.pdf"]
    drawn |= dict.fromkeys(drawn, "2")
    write_log(workspace, "late.csv", [FEBRUARY[0].replace("-02-02", "-02-09")])
    with monkeypatch.context() as windows:
        windows.setattr(Path, "replace", replace_unless_open_in_excel)
        [refused] = flows.run(workspace, direct=True, period=period).refused
    assert "tables/units.csv: It is out of date" in refused
    assert (heard(web), contents()) == ([refused], drawn | mine | {"tables/units.csv": "1"})
    assert flows.run(workspace, direct=True, period=period).refused == ()
    assert (status(workspace).alerts, contents()) == ((), drawn | mine)


def test_a_name_outside_the_consoles_code_page_is_printed():
    script = """
from plantrel import cli
from plantrel.cli import app, output
app.app = lambda **_: [output.print_rows([{"station": "\\u017bywa"}], output.Format(form)) for form in ("table", "csv")]
cli.main()
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"}
    )
    assert done.stdout.decode().split()[2:] == ["\\u017bywa", "station", "Żywa"], done.stderr
