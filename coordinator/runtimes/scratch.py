"""A temporary folder that does not stay behind, even if this process is killed."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import filelock

PREFIX, LOCK, OWNED = "cfp", "cellfp.lock", "cellfp.owned"
# Its input ends when we do. It tries for a while, since processes that die with us may still write.
JANITOR = """
import os, shutil, signal, sys, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
folder = os.fsdecode(sys.stdin.buffer.read())
for _ in range(10):
    shutil.rmtree(folder, ignore_errors=True)
    time.sleep(0.5)
"""


@contextmanager
def scratch_folder(root: str) -> Iterator[Path]:
    _remove_abandoned(Path(root))
    with ExitStack() as stack:
        janitor = stack.enter_context(
            subprocess.Popen(
                [sys.executable, "-I", "-S", "-c", JANITOR],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
        )
        stack.callback(janitor.kill)
        folder = Path(tempfile.mkdtemp(prefix=PREFIX, dir=root))
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        assert janitor.stdin
        janitor.stdin.write(os.fsencode(folder))
        stack.enter_context(filelock.FileLock(folder / LOCK))
        (folder / OWNED).touch()  # only now, or another process could find the lock free
        yield folder


def _remove_abandoned(root: Path) -> None:
    """A batch system kills all of a job's processes at once, the janitor too."""
    for folder in root.glob(f"{PREFIX}*"):
        with suppress(OSError):  # in use, or another user's
            if (folder / OWNED).exists():
                with filelock.FileLock(folder / LOCK, timeout=0):
                    shutil.rmtree(folder, ignore_errors=True)
