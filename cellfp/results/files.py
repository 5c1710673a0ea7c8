"""The run folder's names, and writing so that no reader ever finds half a file."""

import errno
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
PROGRESS, PLAYED = "progress", "played"


@contextmanager
def replacing(path: Path, durably: bool = True) -> Iterator[Path]:
    """Write to the yielded path. It takes the place of `path` only once it is whole.

    If `durably`, it is on the disk when the block ends, and so outlasts a power cut.
    """
    partial = path.with_name(f".partial-{path.name}")
    try:
        yield partial
        if durably:
            _sync(partial, os.O_RDWR)
        partial.replace(path)
        if durably:
            with suppress(OSError):  # not every system can do so for a folder
                _sync(path.parent, os.O_RDONLY)
    finally:
        partial.unlink(missing_ok=True)


def write_whole(path: Path, content: str | bytes) -> None:
    with replacing(path) as partial:
        partial.write_bytes(content.encode() if isinstance(content, str) else content)


def _sync(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # from a file system without fsync
            raise
    finally:
        os.close(descriptor)


@contextmanager
def numbered_folder(parent: Path, name: str) -> Iterator[Path]:
    """The first of NAME-1, NAME-2, ... that this process could make. It stays only if it is used."""
    try:
        parent.mkdir(parents=True, exist_ok=True)
        for number in itertools.count(1):
            with suppress(FileExistsError):
                (folder := parent / f"{name}-{number}").mkdir()
                break
    except OSError as error:
        raise _unwritable(parent, error) from None
    try:
        yield folder
    finally:
        with suppress(OSError):
            folder.rmdir()


def _unwritable(folder: Path, error: OSError) -> InputError:
    return InputError(f"cannot write to {folder}: {error.strerror}. Name another folder.")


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
        raise _unwritable(folder, error) from None


def release(folder: Path) -> None:
    """Undo `claiming`, for a run that ended before it did any work."""
    shutil.rmtree(folder / PROGRESS, ignore_errors=True)
    with suppress(OSError):
        for name in (SCENARIO, LOG):
            (folder / name).unlink(missing_ok=True)
        folder.rmdir()
