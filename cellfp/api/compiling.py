"""Says so when Numba compiles a kernel, since that makes the first run that needs it slow."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

from cellfp.base.kernel_cache import CachedKernel
from cellfp.coordinator.runtimes.compiling import NOTICE


@contextmanager
def announcing_compilation(say: Callable[[str], None]) -> Iterator[None]:
    class FirstCompilation(event.Listener):  # type: ignore[misc]
        has_spoken = False

        def on_start(self, compilation: Any) -> None:
            # A user's own functions are compiled too, and never enter the cache.
            if not self.has_spoken and isinstance(compilation.data["dispatcher"], CachedKernel):
                self.has_spoken = True
                say(NOTICE)

        def on_end(self, _: Any) -> None:
            """Nothing to say."""

    with event.install_listener("numba:compile", FirstCompilation()):
        yield


def to_standard_error(message: str) -> None:
    print(f"cellfp: {message}", file=sys.stderr)
