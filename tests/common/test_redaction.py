import pytest

from plantrel.common.errors import PlantrelError
from plantrel.common.redaction import public_url, redact, register_secret
from plantrel.config.secrets import resolve
from plantrel.config.settings import read_settings


@pytest.mark.parametrize(
    ("url", "public"),
    [
        ("sftp://anna:p@ss@host/logs?key=1", "sftp://host/logs"),
        ("sftp://anna:pa/ss?x#y@host:22/logs", "sftp://host:22/logs"),
        ("sftp://anna:123/abc@host/logs", "sftp://host/logs"),
        ("https://token@host/log.csv?mail=a@b.org&sig=x", "https://host/log.csv"),
        ("https://anna:pw@host/log.csv?mail=a@b.org", "https://host/log.csv"),
        ("https://host:8443/logs/a@2.csv", "https://host:8443/logs/a@2.csv"),
        ("s3://bucket/a@b/log.csv", "s3://bucket/a@b/log.csv"),
        ("zip://*.csv::ftp://anna:p/w@host/logs.zip", "zip://*.csv::ftp://host/logs.zip"),
        ("sqlite:///C:/plant.db", "sqlite:///C:/plant.db"),
    ],
)
def test_a_url_loses_its_login_and_query_and_nothing_else(url, public):
    assert public_url(url) == public
    assert redact(f"Opening '{url}': failed.") == f"Opening '{public}': failed."


def test_a_known_secret_is_hidden_in_any_form_and_before_a_message_is_shortened():
    register_secret("tr0ub/4dor")
    assert redact("tr0ub/4dor, tr0ub%2F4dor") == "***, ***"
    assert "hunter" not in str(PlantrelError("Wrong", value=f"sftp://anna:hunter{'2' * 200}@host"))


def test_a_variable_that_is_not_set_is_named():
    with pytest.raises(PlantrelError, match="NO_SUCH_VARIABLE is not set"):
        resolve("https://host/${NO_SUCH_VARIABLE}")


@pytest.mark.parametrize(
    "text",
    [
        'alerts.webhook = "chat.example.org/hooks/hidden"',
        'alerts = "https://chat.example.org/hooks/hidden"',
        'sources = "sftp://anna:hid/den@host/logs"',
        'email = { host = "mail", sender = "a@b", password = ["hidden"] }',
    ],
)
def test_a_wrong_setting_is_refused_without_its_secret(tmp_path, text):
    (tmp_path / "plantrel.toml").write_text(text)
    with pytest.raises(PlantrelError) as refusal:
        read_settings(tmp_path / "plantrel.toml")
    assert "hid" not in str(refusal.value).replace(str(tmp_path), "")
