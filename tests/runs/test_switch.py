"""Kill a real process before each of the file operations that publishing takes, and look at what it leaves."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from geoevac.errors import InputError
from geoevac.runs.disk import hashes_in, names_in
from geoevac.runs.folder import locked
from geoevac.runs.publish import Published, publish

OLD = {"index.html": "old page", "summary.json": "old summary", "csv/a.csv": "old a", "gone/b.csv": "old b"}
NEW = {"index.html": "new page", "summary.json": "new summary", "csv/a.csv": "new a", "added/c.csv": "new c"}
USERS = {"notes.txt": "mine", "csv/mine.csv": "mine too"}

KILLER = """
import itertools, json, os, shutil, signal, sys
from pathlib import Path
from geoevac.runs.switch import switch_files

root, links, retired = Path(sys.argv[1]), sys.argv[2] == "True", json.loads(sys.argv[3])
for moment in itertools.count():
    place = shutil.copytree(root / "start", root / str(moment))
    if not (child := os.fork()):
        operations = itertools.count()

        def watch(event, _):
            if event in ("os.symlink", "os.link") and not links:
                raise PermissionError("this file system has no links")
            if event in ("os.rename", "os.symlink", "os.link", "os.remove", "os.rmdir", "os.mkdir"):
                if next(operations) == moment:
                    os.kill(os.getpid(), signal.SIGKILL)

        os.fsync = lambda _: None
        sys.addaudithook(watch)
        switch_files(place / "out", place / "out/.geoevac/switch", new=place / "new", retired=retired)
        os._exit(0)
    if (status := os.waitpid(child, 0)[1]) != signal.SIGKILL:
        sys.exit(print(moment) or status and 1)
"""


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def visible(folder):
    return {name: (folder / name).read_text() for name in OLD | NEW if (folder / name).exists()}


def show(out, files, source, kind="run"):
    with locked(out, wait_min=0, progress=print) as folder:
        publish(folder, source, Published(kind=kind, id="", files=hashes_in(write(source, files)), facts={}))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.parametrize("links", [True, False])
@pytest.mark.parametrize("old", [OLD, {}], ids=["rerun", "first"])
def test_a_kill_at_any_moment_leaves_one_result(tmp_path, links, old):
    (write(tmp_path / "start/out", old | USERS) / ".geoevac").mkdir()
    write(tmp_path / "start/new", NEW)
    command = [sys.executable, "-c", KILLER, tmp_path, str(links), json.dumps(sorted(old.keys() - NEW))]
    moments = int(subprocess.run(command, capture_output=True, check=True).stdout)

    settled = []
    for out in (tmp_path / str(moment) / "out" for moment in range(moments + 1)):
        seen = visible(out)
        if links:
            assert seen in (old, NEW)
        else:
            assert seen.items() <= old.items() or seen.items() <= NEW.items()
        with locked(out, wait_min=0, progress=print):
            settled.append(visible(out))
        assert settled[-1] == seen if links else settled[-1] in (old, NEW)
        assert set(names_in(out)) - {".geoevac/lock"} == {*settled[-1], *USERS}
        assert not any(path.is_symlink() for path in out.rglob("*"))
        assert {name: (out / name).read_text() for name in USERS} == USERS
    turn = settled.index(NEW)
    assert turn > 0
    assert settled == [old] * turn + [NEW] * (moments + 1 - turn)


def test_a_file_that_cannot_be_replaced_undoes_the_switch(tmp_path, monkeypatch):
    """As on Windows, which has no links to turn and locks a file that another program has open."""
    show(tmp_path / "out", OLD, tmp_path / "old")
    rename = Path.rename

    def refuse(path, *_):
        raise PermissionError(13, "in use", str(path))

    monkeypatch.setattr(Path, "symlink_to", refuse)
    monkeypatch.setattr(Path, "rename", lambda path, to: (refuse if path.name == "summary.json" else rename)(path, to))
    with pytest.raises(PermissionError):
        show(tmp_path / "out", NEW, tmp_path / "new")
    assert visible(tmp_path / "out") == OLD


def test_published_files_are_copies_and_only_unedited_ones_are_retired(tmp_path):
    out = tmp_path / "out"
    show(out, OLD | {"edited.csv": "ours"}, tmp_path / "old")
    (out / "edited.csv").write_text("the user's now")
    assert (tmp_path / "old/edited.csv").read_text() == "ours"
    show(out, NEW, tmp_path / "new")
    assert visible(out) == NEW
    assert (out / "edited.csv").read_text() == "the user's now"
    assert not (out / "gone").exists()


@pytest.mark.parametrize("earlier", [OLD, {}])
def test_a_users_file_in_the_way_is_not_replaced(tmp_path, earlier):
    out = tmp_path / "out"
    if earlier:
        show(out, earlier, tmp_path / "old")
    write(out, {"added/c.csv": "mine"})
    with pytest.raises(InputError, match=r"c\.csv: geoevac did not write this"):
        show(out, NEW, tmp_path / "new")
    assert visible(out) == earlier | {"added/c.csv": "mine"}


def test_a_sweep_does_not_replace_a_run(tmp_path):
    show(tmp_path / "out", OLD, tmp_path / "old")
    with pytest.raises(InputError, match="this folder holds a run"):
        show(tmp_path / "out", NEW, tmp_path / "new", kind="sweep")


def test_a_result_copied_without_its_hidden_folder_is_replaced(tmp_path):
    out = write(tmp_path / "out", {"index.html": "old", "summary.json": '{"format": 1, "evacuated": [1, 1, 1]}'})
    show(out, NEW, tmp_path / "new")
    assert visible(out) == NEW
