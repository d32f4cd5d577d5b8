from pathlib import Path

import pytest

from plantrel.store import atomic


def test_a_write_that_fails_leaves_the_old_file_and_no_draft(tmp_path):
    atomic.write_atomically(tmp_path / "file", b"old")
    with pytest.raises(OSError, match="full"), atomic.replace_atomically(tmp_path / "file") as draft:
        draft.write_bytes(b"ne")
        raise OSError("The disk is full")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"file": b"old"}


def test_a_file_that_a_reader_holds_for_a_moment_is_still_replaced(tmp_path, monkeypatch):
    """As on Windows, where an open file cannot be replaced."""
    denials, replace = [PermissionError()] * 2, Path.replace

    def replace_unless_open(source, target):
        if denials:
            raise denials.pop()
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", replace_unless_open)
    atomic.write_atomically(tmp_path / "file", b"new")
    assert (tmp_path / "file").read_bytes() == b"new"
