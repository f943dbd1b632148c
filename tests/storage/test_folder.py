import os
import stat
from unittest.mock import Mock

from storage import folder
from storage.folder import RunFolder


def test_a_durable_write_forces_the_folders_that_name_it(tmp_path, monkeypatch):
    forced = []
    monkeypatch.setattr(os, "fsync", lambda handle: forced.append(os.fstat(handle)))
    RunFolder(tmp_path).write("a/b/file", "text")
    folders = {each.st_ino for each in forced if stat.S_ISDIR(each.st_mode)}
    assert folders == {(tmp_path / name).stat().st_ino for name in (".", "a", "a/b")}


def test_on_windows_a_file_is_replaced_once_its_reader_has_gone(tmp_path, monkeypatch):
    monkeypatch.setattr(folder, "sys", Mock(platform="win32"))
    refusals, replace = [PermissionError(), PermissionError()], os.replace

    def replace_unless_read(*paths):
        if refusals:
            raise refusals.pop()
        replace(*paths)

    monkeypatch.setattr(os, "replace", replace_unless_read)
    RunFolder(tmp_path).write("file", "text")
    assert (tmp_path / "file").read_text() == "text"
