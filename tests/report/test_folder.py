import errno
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from navfusion.records.errors import InputError
from navfusion.report.folder import replacing, staged, versioned, write_index

INDEX = "summary.json"


def publish(folder, files, **options):
    with staged(folder, INDEX, **options) as stage:
        for name, text in files.items():
            (stage / name).parent.mkdir(exist_ok=True)
            (stage / name).write_text(text)
        write_index(stage / INDEX, versioned({}))


def everything(folder):
    return {str(path.relative_to(folder)): path.is_dir() or path.read_text() for path in folder.rglob("*")}


@pytest.fixture
def earlier(tmp_path):
    publish(tmp_path / "out", {"a.csv": "old", "b.csv": "old", "images/1.jpg": "old"})
    (tmp_path / "out" / "notes.txt").write_text("mine")
    return tmp_path / "out"


def test_a_new_result_replaces_the_whole_earlier_one_and_nothing_else(earlier):
    publish(earlier, {"a.csv": "new", "images/2.jpg": "new"})
    found = everything(earlier)
    assert found.pop(INDEX)
    assert found == {"a.csv": "new", "images": True, "images/2.jpg": "new", "notes.txt": "mine"}


@pytest.mark.parametrize("name", ["out", "new/deeper"])
def test_a_full_disk_leaves_everything_as_it_was(earlier, tmp_path, name):
    before = everything(tmp_path)
    with pytest.raises(InputError, match="No space left"), staged(tmp_path / name, INDEX) as stage:
        (stage / "a.csv").write_text("half")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    assert everything(tmp_path) == before


def test_a_killed_run_leaves_the_result_whole_and_the_next_tidies_up(earlier, tmp_path):
    before = everything(earlier)
    script = f"""
import os, pathlib, signal
from navfusion.report.folder import staged
with staged(pathlib.Path({str(earlier)!r}), {INDEX!r}) as stage:
    (stage / "a.csv").write_text("half")
    os.kill(os.getpid(), signal.SIGKILL)
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == -signal.SIGKILL
    assert everything(earlier) == before
    publish(earlier, {"a.csv": "new"})
    assert list(tmp_path.iterdir()) == [earlier]


def test_an_interrupt_while_the_files_move_in_still_gives_one_whole_result(earlier, monkeypatch):
    def interrupted(path, target):
        monkeypatch.undo()
        path.replace(target)
        raise KeyboardInterrupt

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        publish(earlier, {"a.csv": "new", "b.csv": "new"})
    found = everything(earlier)
    assert (found["a.csv"], found["b.csv"], INDEX in found) == ("new", "new", True)


def test_inputs_and_other_peoples_files_are_never_replaced(earlier):
    before = everything(earlier)
    with pytest.raises(InputError, match="this is an input"):
        publish(earlier, {"a.csv": "new"}, inputs=[earlier / "a.csv"])
    with pytest.raises(InputError, match="no earlier result"):
        publish(earlier, {"notes.txt": "new"}, only_over_own=True)
    assert everything(earlier) == before
    publish(earlier, {"a.csv": "new"}, inputs=[earlier / "b.csv", earlier / "images" / "1.jpg"])
    assert everything(earlier).keys() == before.keys()


def test_one_file_is_replaced_whole_or_not_at_all(earlier):
    before = everything(earlier)
    with pytest.raises(ZeroDivisionError), replacing(earlier / "a.csv") as draft:
        draft.write_text("half")
        raise ZeroDivisionError
    assert everything(earlier) == before
