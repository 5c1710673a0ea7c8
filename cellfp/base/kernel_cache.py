"""Compiled kernels on disk, in place of Numba's own cache.

Numba's does not notice a change to a helper in another file, fails on a damaged file or without a folder to
write to, and numbers its files in an index that two machines can write at once. Here a file's name says all
that its code depends on, and whatever cannot be read is compiled again. Processes that need the same kernel
at once take turns, so that only the first compiles it.
"""

import hashlib
import os
import pickle
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, compiler_lock, registry, serialize, sigutils, types
from numba.core.runtime import rtsys
from numba.misc.appdirs import user_cache_dir

from cellfp.base.fingerprint import module_fingerprint

CHECKSUM_CHARACTERS = 16
LONGEST_COMPILATION_S = 300  # a process that holds a kernel for longer may have been stopped


class Kernel(registry.CPUDispatcher):  # type: ignore[misc]
    def __init__(self, function: Callable[..., object], **options: bool) -> None:
        usual = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}
        super().__init__(function, targetoptions=usual | options)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Numba would compile it again for each constant that another kernel passes."""
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)


class CachedKernel(Kernel):
    def __init__(self, function: Callable[..., object], **options: bool) -> None:
        super().__init__(function, **options)
        self._cache = KernelCache(function)

    def compile(self, sig: Any) -> Any:
        with compiler_lock.global_compiler_lock:
            if (known := self.overloads.get(tuple(sigutils.normalize_signature(sig)[0]))) is not None:
                return known.entry_point
            with self._cache.reserving(sig, self.targetctx):
                return super().compile(sig)

    def is_on_disk(self) -> bool:
        """For any arguments."""
        return self._cache.holds_any()


class KernelCache(caching.NullCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., object]) -> None:
        self._source = Path(function.__code__.co_filename)
        self._prefix = f"{_edition(self._source)}{function.__name__}-{function.__code__.co_firstlineno}"

    def holds_any(self) -> bool:
        return any(any(folder.glob(f"{self._prefix}.*.kernel")) for folder in _folders(self._source.parent))

    @contextmanager
    def reserving(self, signature: Any, context: Any) -> Iterator[None]:
        """Waits while another process compiles this. Where no lock can be had, both do."""
        name, folders = self._file_name(signature, context), list(_folders(self._source.parent))
        with ExitStack() as stack:
            for folder in () if any(os.access(place / name, os.R_OK) for place in folders) else folders:
                import filelock  # slow to import, and needed only once

                with suppress(OSError, NotImplementedError):
                    folder.mkdir(parents=True, exist_ok=True)
                    stack.enter_context(filelock.FileLock(folder / f"{name}.lock", LONGEST_COMPILATION_S))
                    break
            yield

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)  # all that loading needs; compiling's other set-up takes a tenth of a start
        name = self._file_name(signature, context)
        for folder in _folders(self._source.parent):
            with suppress(OSError):
                stored = (folder / name).read_bytes()
                checksum, content = stored[:CHECKSUM_CHARACTERS], stored[CHECKSUM_CHARACTERS:]
                if checksum == _hashed(content).encode():
                    return compiler.CompileResult._rebuild(context, *pickle.loads(content))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses that hold in this process alone
            return
        name, content = (
            self._file_name(signature, compiled.target_context),
            serialize.dumps(compiled._reduce()),
        )
        for folder in _folders(self._source.parent):
            partial = folder / f"{name}.{uuid.uuid4().hex[:8]}"
            try:
                folder.mkdir(parents=True, exist_ok=True)
                partial.write_bytes(_hashed(content).encode() + content)
                partial.replace(folder / name)
            except OSError:
                with suppress(OSError):
                    partial.unlink()
            else:
                _remove_outdated(folder, self._source.parent)
                return

    def _file_name(self, signature: Any, context: Any) -> str:
        processor = context.codegen().magic_tuple()
        target = signature, processor, sys.implementation.cache_tag, numba.config.BOUNDSCHECK
        return f"{self._prefix}.{_hashed(repr(target).encode())}.kernel"


def _edition(source: Path) -> str:
    """How the names of a module's files begin, as long as they are up to date."""
    return f"{source.stem}.{_hashed(f'{module_fingerprint(str(source))} {numba.__version__}'.encode())}."


def _folders(package: Path) -> Iterator[Path]:
    """All are read, so a cache built into a read-only image serves. The first that allows it is written."""
    own = f"cellfp-{package.name}-{_hashed(os.fsencode(package))}"
    yield Path(numba.config.CACHE_DIR, own) if numba.config.CACHE_DIR else package / "__pycache__"
    if (for_user := Path(user_cache_dir("numba", False))).is_absolute():  # not so without a home
        yield for_user / own
    with suppress(OSError):
        user = os.getuid() if hasattr(os, "getuid") else 0
        temporary = Path(tempfile.gettempdir(), f"cellfp-kernels-{user}")
        temporary.mkdir(mode=0o700, exist_ok=True)
        if temporary.lstat().st_uid == user:  # what lies there is run, so it must not be another user's
            yield temporary / own


def _remove_outdated(folder: Path, package: Path) -> None:
    with suppress(OSError):
        for path in [*folder.glob("*.kernel*"), *folder.glob("*.nb[ic]")]:
            source = package / f"{path.name.partition('.')[0]}.py"
            if not (source.is_file() and path.name.startswith(_edition(source))):
                path.unlink(missing_ok=True)


def _hashed(content: bytes) -> str:
    return hashlib.blake2b(content, digest_size=CHECKSUM_CHARACTERS // 2).hexdigest()
