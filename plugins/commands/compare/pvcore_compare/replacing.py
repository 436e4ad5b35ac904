"""Replacing several files of a folder together, so that it never holds the results of two comparisons."""

import contextlib
import os
import shutil
import stat
from collections.abc import Iterable
from pathlib import Path

import pvcore

_NEW, _OLD = ".compare-new", ".compare-old"


def replace_files(folder: Path, files: Iterable[tuple[str, bytes]], obsolete: Iterable[str]) -> None:
    """Write ``files``, by their paths in ``folder``, and remove ``obsolete``; or fail and change nothing.

    All are written aside first. Then the old ones move out, and only then do the new ones move in.
    """
    new, old = folder / _NEW, folder / _OLD
    place = folder
    try:
        _finish_interrupted(folder)
        new.mkdir()
        for name, content in files:
            place = folder / name
            (new / name).parent.mkdir(parents=True, exist_ok=True)
            with (new / name).open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if place.is_file():
                (new / name).chmod(stat.S_IMODE(place.stat().st_mode))
        place = folder
        _swap(folder, sorted(os.listdir(new)), obsolete)
    except OSError as error:
        raise pvcore.InputError(
            f"{place} could not be written: {error.strerror or error}. The folder is as it was. Free some space, or "
            "close any program that has its files open; the same command then carries on."
        ) from error
    finally:
        if not old.exists():
            shutil.rmtree(new, ignore_errors=True)


def _swap(folder: Path, names: list[str], obsolete: Iterable[str]) -> None:
    new, old = folder / _NEW, folder / _OLD
    leaving = [name for name in dict.fromkeys([*names, *obsolete]) if os.path.lexists(folder / name)]
    moves = [(folder / name, old / name) for name in leaving] + [
        (new / name, folder / name) for name in names
    ]
    begun = []
    old.mkdir()
    try:
        for source, destination in moves:
            begun.append((source, destination))
            source.replace(destination)
    except BaseException:
        for source, destination in reversed(begun):
            if not os.path.lexists(source):
                destination.replace(source)
        old.rmdir()
        raise
    shutil.rmtree(old, ignore_errors=True)


def _finish_interrupted(folder: Path) -> None:
    """A process killed during the moves left a complete new set. One killed earlier left only drafts."""
    new, old = folder / _NEW, folder / _OLD
    if old.is_dir() and new.is_dir():
        for path in list(new.iterdir()):
            with contextlib.suppress(FileNotFoundError):
                (folder / path.name).replace(old / path.name)
            path.replace(folder / path.name)
    for leftover in (old, new):
        shutil.rmtree(leftover, ignore_errors=True)
