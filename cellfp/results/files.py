"""The run folder's names, and writing so that no reader ever finds half a file."""

import itertools
import os
import shlex
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cellfp.errors import InputError

FORMAT = 1
SCENARIO, SUMMARY, RUNTIME, LOG, REPORT = (
    "scenario.toml",
    "summary.json",
    "runtime.json",
    "ray.log",
    "report.html",
)
PROGRESS = "progress"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Write to the yielded path. It takes the place of `path` only once it is whole."""
    partial = path.with_name(f".partial-{path.name}")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_whole(path: Path, content: str | bytes) -> None:
    with replacing(path) as partial:
        partial.write_bytes(content.encode() if isinstance(content, str) else content)


def numbered_folder(parent: Path, name: str) -> Path:
    """The first of NAME-1, NAME-2, ... that does not exist."""
    return next(folder for n in itertools.count(1) if not os.path.lexists(folder := parent / f"{name}-{n}"))


def resume_command(folder: Path) -> str:
    return f"cellfp run {shlex.quote(str(folder))} --resume"


@contextmanager
def claiming(folder: Path, needed_bytes: float) -> Iterator[None]:
    """Make the folder a new run's, if it is absent or empty and the disk has room.

    The block writes what a run needs to be resumed. If it fails, the folder is free again.
    """
    try:
        existing = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            can_resume = (folder / PROGRESS).is_dir() and (folder / SCENARIO).is_file()
            unfinished = " To finish the run in it, add --resume." if can_resume else ""
            raise InputError(
                f"{folder} exists already, and is never overwritten. Name a new folder.{unfinished}"
            )
        free = shutil.disk_usage(existing).free
        if free < needed_bytes:
            raise InputError(
                f"the results need about {needed_bytes / 2**20:,.0f} MiB, and the disk of {folder} has "
                f"{free / 2**20:,.0f} MiB free. Free some space, or write them elsewhere."
            )
        (folder / PROGRESS).mkdir(parents=True)  # fails for the second of two runs that race
        try:
            yield
        except BaseException:
            release(folder)
            raise
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}. Name another folder.") from None


def release(folder: Path) -> None:
    """Undo `claiming`, for a run that ended before it did any work."""
    shutil.rmtree(folder / PROGRESS, ignore_errors=True)
    with suppress(OSError):
        for name in (SCENARIO, LOG):
            (folder / name).unlink(missing_ok=True)
        folder.rmdir()
