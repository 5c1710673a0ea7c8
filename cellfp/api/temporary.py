"""The folder of a run without `out`."""

import os
import shutil
import tempfile
import weakref
from pathlib import Path


class TemporaryFolder:
    """Lasts as long as this object. A pickle or a deep copy holds the files, and gets a folder of its own."""

    def __init__(self, contents: dict[str, bytes] | None = None) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="cellfp-"))
        self.remove = weakref.finalize(self, _remove, self.path, os.getpid())
        for name, content in (contents or {}).items():
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            (self.path / name).write_bytes(content)

    def __reduce__(self) -> tuple[type, tuple[dict[str, bytes]]]:
        paths = (path for path in self.path.rglob("*") if path.is_file())
        return type(self), ({str(path.relative_to(self.path)): path.read_bytes() for path in paths},)


def _remove(path: Path, owner: int) -> None:
    if os.getpid() == owner:  # a forked child must leave its parent's
        shutil.rmtree(path, ignore_errors=True)
