"""Replace several files of a folder as one.

No file system renames several files at once, but one symbolic link can be replaced at once. So each file briefly
becomes a link to `live/<name>`, `live` turns from the old files to the new, and each link gives way to its file.
At every moment the names show one complete set, and at rest they are ordinary files.

Without symbolic links the old files are moved out before the new are moved in: some may be missing for a moment,
but old and new never mix. Either way `settle` finishes or undoes a switch that was cut short.
"""

import os
import shutil
from collections.abc import Collection, Iterable
from pathlib import Path

from geoevac.runs.disk import flush, link_or_copy, names_in, remove_files


def switch_files(folder: Path, work: Path, *, new: Path, retired: Collection[str]) -> None:
    """Move everything under `new` into `folder` and remove the `retired` names, with `work` as working space."""
    names = sorted({*names_in(new), *retired})
    flush(new / name for name in names_in(new))
    try:
        work.mkdir()
        new.rename(work / "new")
        if _can_link(work):
            _turn_links(folder, work, names)
        else:
            _move_out(folder, work, names)
    finally:
        settle(folder, work)


def settle(folder: Path, work: Path) -> None:
    """Put ordinary files in place: the new ones if the switch got as far as its decisive step, else the old."""
    if not work.exists():
        return
    live = work / "live"
    decided = (work / "decided").exists() or (live.is_symlink() and live.readlink() == Path("new"))
    kept, dropped = (work / "new", work / "old") if decided else (work / "old", work / "new")
    for name in names_in(kept):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (kept / name).replace(folder / name)
    remove_files(folder, [name for name in names_in(dropped) if _is_our_link(folder / name, work)])
    # The sign of the decision has to outlast the files that lost, or a second attempt would bring them back.
    if dropped.exists():
        shutil.rmtree(dropped)
    shutil.rmtree(work)


def _can_link(work: Path) -> bool:
    if os.name == "nt":  # Windows cannot replace a link to a folder in one step.
        return False
    try:
        (work / "live").symlink_to("old")
    except OSError:
        return False
    return True


def _turn_links(folder: Path, work: Path, names: Iterable[str]) -> None:
    (work / "gathering").mkdir()
    for name in names:
        if (folder / name).exists():
            link_or_copy((folder / name).resolve(), work / "gathering" / name)
    (work / "gathering").rename(work / "old")
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        _link(folder / name, os.path.relpath(work.resolve() / "live" / name, (folder / name).parent.resolve()), work)
    _link(work / "live", "new", work)


def _move_out(folder: Path, work: Path, names: Iterable[str]) -> None:
    for name in names:
        if (folder / name).exists():
            (work / "old" / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).rename(work / "old" / name)
    (work / "decided").touch()


def _link(path: Path, target: str, work: Path) -> None:
    (work / "link").symlink_to(target)
    (work / "link").replace(path)


def _is_our_link(path: Path, work: Path) -> bool:
    return path.is_symlink() and f"{work.name}/live/" in path.readlink().as_posix()
