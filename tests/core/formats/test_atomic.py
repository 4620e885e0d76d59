import os
import time
from contextlib import suppress
from pathlib import Path

import pytest

from invrig_core import InvRigError
from invrig_core.formats.atomic import atomic_write, check_writable

from .samples import assert_refused, write


def test_the_earlier_file_stays_until_the_new_one_is_whole(tmp_path):
    path = write(tmp_path / "out.csv", "old")
    with atomic_write(path) as file:
        file.write("né\n")
        file.flush()
        assert path.read_bytes() == b"old"
    assert path.read_bytes() == "né\n".encode()
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("error", [KeyboardInterrupt(), OSError(28, "No space left on device")])
def test_a_failure_leaves_the_earlier_file_and_nothing_else(tmp_path, error):
    path = write(tmp_path / "out.csv", "old")
    with pytest.raises((KeyboardInterrupt, ValueError)) as caught, atomic_write(path) as file:
        file.write("new")
        raise error
    assert caught.value is error or "out.csv: cannot write it: No space left" in str(caught.value)
    assert path.read_bytes() == b"old"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.skipif(os.name == "nt", reason="links and modes differ on Windows")
def test_a_link_stays_a_link_and_the_file_keeps_its_mode(tmp_path):
    target, link = write(tmp_path / "target.csv", "old"), tmp_path / "link.csv"
    target.chmod(0o640)
    link.symlink_to(target)
    with atomic_write(link, binary=True) as file:
        file.write(b"new")
    assert (link.is_symlink(), target.read_bytes(), target.stat().st_mode & 0o777) == (True, b"new", 0o640)


@pytest.mark.skipif(os.name == "nt", reason="needs a named pipe")
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with os.fdopen(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        with atomic_write(tmp_path / "pipe") as file:
            file.write("text")
        assert reader.read() == b"text"


def test_outputs_are_checked_ahead_without_a_trace(tmp_path):
    check_writable(tmp_path / "out.csv")
    assert not list(tmp_path.iterdir())
    assert_refused(check_writable, tmp_path, "it is a folder")
    assert_refused(check_writable, Path(tmp_path, "absent", "out.csv"), "does not exist")


@pytest.mark.parametrize("refusals", [2, 99])
def test_a_file_that_windows_holds_for_a_moment_is_waited_for(tmp_path, monkeypatch, refusals):
    path, replace, waits = write(tmp_path / "out.csv", "old"), Path.replace, []

    def replace_once_free(draft, target):
        if len(waits) < refusals:
            raise PermissionError(13, "The process cannot access the file")
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", replace_once_free)
    monkeypatch.setattr(time, "sleep", waits.append)
    with suppress(InvRigError), atomic_write(path) as file:
        file.write("new")
    assert path.read_text() == ("new" if refusals == 2 else "old")
    assert 0 < sum(waits) < 3
    assert list(tmp_path.iterdir()) == [path]
