"""A user's algorithm as it was when a run began, and how any process runs that copy.

The copy's modules live under a name of their own, and their imports lead to each other. So neither the disk,
nor what the process has imported, nor another run's copy has a say in what runs.
"""

import ast
import builtins
import importlib
import importlib.util
import io
import pickle
import sys
import threading
from collections.abc import Callable, Sequence
from importlib.machinery import ModuleSpec, PathFinder
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from cellfp.base.codec import pack, unpack

NUMBA_DECORATORS = {"jit", "njit", "vectorize", "guvectorize", "cfunc"}


class Source(NamedTuple):
    path: str  # where it was read
    text: bytes | None  # None: a compiled extension, which is imported as usual
    is_package: bool


class Captured(NamedTuple):
    token: str  # names this copy
    digest: str  # of the code alone, wherever it lay
    sources: dict[str, Source]
    folders: list[str]
    pickled: bytes | None = None  # a class that was given as an object
    obstacle: str | None = None  # why it cannot leave the process that holds it

    def packed(self) -> bytes:
        return pack(self)

    @classmethod
    def unpacked(cls, code: bytes) -> "Captured":
        captured = cls(*unpack(code))
        return captured._replace(sources={name: Source(*item) for name, item in captured.sources.items()})


class Copy:
    """Imports captured modules. `find` gives a name's source, or None if it is not the user's."""

    _importing = threading.RLock()

    def __init__(self, token: str, find: Callable[[str], Source | None], folders: Sequence[str]) -> None:
        self._token, self._find = token, find
        self._importlib = ModuleType("importlib")
        vars(self._importlib).update(
            import_module=self.module, __getattr__=lambda name: getattr(importlib, name)
        )
        self._builtins = vars(builtins) | {"__import__": self._import}
        sys.modules.setdefault(token, ModuleType(token))
        LastResort.folders = list(dict.fromkeys([*folders, *LastResort.folders]))
        if LastResort not in sys.meta_path:
            sys.meta_path.append(LastResort)

    def module(self, name: str, package: str | None = None) -> ModuleType:
        name = importlib.util.resolve_name(name, package).removeprefix(f"{self._token}.")
        source = self._find(name)
        parent, _, last = name.rpartition(".")
        if source is None and not (parent and self._find(parent)):
            return importlib.import_module(name)
        if source is None:
            raise ModuleNotFoundError(f"No module named {name!r}", name=name)
        with self._importing:
            holder = self.module(parent) if parent else sys.modules.get(self._token)
            private = f"{self._token}.{name}"
            if private not in sys.modules:
                self._execute(name, private, source)
                if holder:
                    setattr(holder, last, sys.modules[private])
            return sys.modules[private]

    def member(self, module: str, qualified_name: str) -> Any:
        found: Any = self.module(module)
        for part in filter(None, qualified_name.split(".")):
            found = getattr(found, part)
        return found

    def unpickled(self, pickled: bytes) -> Any:
        copy = self

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, reference: Any) -> Any:
                return copy.member(*reference.split(":"))

            def find_class(self, module: str, name: str) -> Any:
                is_maker = module.startswith("cloudpickle") and name == "_make_function"
                return copy._function if is_maker else super().find_class(module, name)

        return Unpickler(io.BytesIO(pickled)).load()

    def _function(self, code: Any, namespace: dict[str, Any], *rest: Any) -> FunctionType:
        namespace["__builtins__"] = self._builtins  # for the imports within it
        return FunctionType(code, namespace, *rest)

    def _execute(self, name: str, private: str, source: Source) -> None:
        if source.text is None:
            sys.modules[private] = importlib.import_module(name)
            return
        module = importlib.util.module_from_spec(ModuleSpec(private, None, is_package=source.is_package))
        vars(module).update(__file__=source.path, __builtins__=self._builtins)
        sys.modules[private] = module
        try:
            tree = _without_numba_cache(ast.parse(source.text, source.path))
            exec(compile(tree, source.path, "exec", dont_inherit=True), vars(module))
        except BaseException:
            del sys.modules[private]
            raise

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        if level:
            name = importlib.util.resolve_name("." * level + name, globals.get("__package__"))
            name = name.removeprefix(f"{self._token}.")
        top = name.partition(".")[0]
        # Compiled code, such as pickle's, asks with an empty list, and then looks in sys.modules.
        if fromlist == [] or self._find(top) is None:
            usual = builtins.__import__(name, None, None, fromlist)
            return self._importlib if usual is importlib else usual
        module = self.module(name)
        for member in getattr(module, "__all__", ()) if "*" in (fromlist or ()) else fromlist or ():
            if not hasattr(module, member) and self._find(f"{name}.{member}"):
                setattr(module, member, self.module(f"{name}.{member}"))
        return module if fromlist else self.module(top)


class LastResort:
    """Finds in the user's folders what no copy can supply: compiled extensions, and classes in pickles."""

    folders: Sequence[str] = ()

    @classmethod
    def find_spec(cls, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return None if path else PathFinder.find_spec(name, cls.folders)


def forget_copy(token: str) -> None:
    for name in list(sys.modules):
        if name.partition(".")[0] == token:
            del sys.modules[name]


def _without_numba_cache(tree: ast.Module) -> ast.Module:
    """Numba ties its cache to the file on disk, which may be other code, and ignores changed helpers."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and called_name(node) in NUMBA_DECORATORS:
            node.keywords = [keyword for keyword in node.keywords if keyword.arg != "cache"]
    return tree


def called_name(call: ast.Call) -> str:
    return str(getattr(call.func, "attr", getattr(call.func, "id", "")))
