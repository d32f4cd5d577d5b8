import pytest

from plantrel.store import atomic


def test_a_write_that_fails_leaves_the_old_file_and_no_draft(tmp_path):
    atomic.write_atomically(tmp_path / "file", b"old")
    with pytest.raises(OSError, match="full"), atomic.replace_atomically(tmp_path / "file") as draft:
        draft.write_bytes(b"ne")
        raise OSError("The disk is full")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"file": b"old"}


@pytest.mark.parametrize("platform", [atomic.sys.platform, "darwin"])
def test_folders_change_places(tmp_path, monkeypatch, platform):
    monkeypatch.setattr(atomic.sys, "platform", platform)
    for name in ("draft", "report"):
        (tmp_path / name / f"was {name}").mkdir(parents=True)
    atomic.swap_in(tmp_path / "draft", tmp_path / "report")
    assert {(path.parent.name, path.name) for path in tmp_path.glob("*/*")} == {
        ("report", "was draft"),
        ("draft", "was report"),
    }
