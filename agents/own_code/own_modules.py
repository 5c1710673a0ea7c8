"""Finds the user's own modules, as opposed to installed libraries, and reads each once."""

import ast
import importlib.util
import pkgutil
import sys
import sysconfig
import zipimport
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

from cellfp.agents.own_code.captured import LastResort, Source, called_name

NEVER_OWN = {"cellfp", "__main__"}


class OwnModules:
    """`home` is the algorithm's own package, the user's even if it is installed or named like Python's."""

    def __init__(self, folders: Sequence[str], home: str) -> None:
        self._folders, self._home = folders, home.partition(".")[0]
        self._pinned: dict[str, ModuleSpec] = {}
        self._others = NEVER_OWN | (sys.stdlib_module_names - {self._home})
        self._is_complete = False
        self.sources: dict[str, Source] = {}
        importlib.invalidate_caches()

    def find(self, name: str) -> Source | None:
        if not (self._is_complete or name in self.sources or name in self._others):
            spec = self._spec(name)
            if spec and (spec.has_location or spec.submodule_search_locations):
                self._pinned[name], self.sources[name] = spec, _read(spec)
        return self.sources.get(name)

    def find_imported(self, name: str) -> Source | None:
        """The file from which this process took a module, whatever else has that name."""
        top = name.partition(".")[0]
        if top in self._others:
            return None
        spec = _spec_of_imported(top)
        if spec and top != self._home and _is_installed(spec):
            self._others.add(top)
            return None
        if spec:
            self._pinned.setdefault(top, spec)
        return self.find(name)

    def file_named(self, name: str) -> ModuleSpec | None:
        """In the user's folders, whatever else has that name."""
        spec = _in_folders(name, self._folders)
        return spec if spec and spec.has_location else None

    def _add_imported_by(self, text: bytes, name: str) -> None:
        source = self.sources[name]
        package = name if source.is_package else name.rpartition(".")[0]
        with suppress(SyntaxError, ValueError):  # it is reported if the module is ever run
            for wanted in _imports(ast.parse(text), package):
                if wanted is None:  # the name is computed, so it may be any module nearby
                    prefix = f"{package}." if package else ""
                    self._add_all_in([str(Path(source.path).parent)], prefix)
                elif wanted.endswith(".*"):
                    if self.find(wanted[:-2]):
                        self._add_all_in(self._places(wanted[:-2]), wanted[:-1])
                else:
                    self.find(wanted)

    def _add_all_in(self, folders: Sequence[str], prefix: str) -> None:
        for module in pkgutil.iter_modules(folders, prefix):
            if self.find(module.name) and module.ispkg:
                self._add_all_in(self._places(module.name), f"{module.name}.")

    def complete(self) -> None:
        """Add what is imported only later, within functions. After that, nothing more is read."""
        scanned: set[str] = set()
        while waiting := self.sources.keys() - scanned:
            for name in waiting:
                self._add_imported_by(self.sources[name].text or b"", name)
            scanned |= waiting
        self._is_complete = True

    def _places(self, package: str) -> list[str]:
        return list(self._pinned[package].submodule_search_locations or ())

    def _spec(self, name: str) -> ModuleSpec | None:
        parent, _, last = name.rpartition(".")
        if name in self._pinned:
            return self._pinned[name]
        if parent:
            return _in_folders(last, self._places(parent)) if self.find(parent) else None
        if not name:
            return None
        if name in sys.stdlib_module_names:  # the algorithm's own: Python has none
            return self.file_named(name)
        finders = [finder for finder in sys.meta_path if finder is not LastResort]
        usual = next(filter(None, (finder.find_spec(name, None) for finder in finders)), None)
        if usual and _is_installed(usual):
            return usual if name == self._home else None  # the user's files cannot hide a library
        found = [spec for spec in (_in_folders(name, self._folders), usual) if spec]
        # A bare folder counts as a package only if nothing better has its name.
        return min(found, key=lambda spec: not spec.has_location) if found else _spec_of_own(name)


def _in_folders(name: str, folders: Sequence[str]) -> ModuleSpec | None:
    spec = PathFinder.find_spec(name, folders)
    if spec and not spec.has_location:  # as found, its list of folders would follow sys.path
        spec.submodule_search_locations = [str(Path(f, name)) for f in folders if Path(f, name).is_dir()]
    return spec


def _spec_of_imported(name: str) -> ModuleSpec | None:
    members = getattr(sys.modules.get(name), "__dict__", {})
    if members.get("__file__"):
        return importlib.util.spec_from_file_location(name, members["__file__"])
    return members.get("__spec__") if "__path__" in members else None


def _spec_of_own(name: str) -> ModuleSpec | None:
    """For a module that the program has loaded from a place of its own."""
    spec = _spec_of_imported(name)
    is_there = spec and spec.origin and Path(spec.origin).is_file()
    return spec if spec and is_there and not _is_installed(spec) else None


def _is_installed(spec: ModuleSpec) -> bool:
    places = list(spec.submodule_search_locations or ())
    if not places and spec.has_location and spec.origin:
        places = [spec.origin]
    return not places or any(_holds_libraries(Path(place).parent) for place in places)


@cache
def _holds_libraries(folder: Path) -> bool:
    return (
        bool({"site-packages", "dist-packages"} & set(folder.parts))
        or folder.is_relative_to(sysconfig.get_path("stdlib"))
        or any(folder.glob("*.dist-info"))
    )


def _read(spec: ModuleSpec) -> Source:
    places = list(spec.submodule_search_locations or ())
    if not (spec.has_location and spec.origin):
        return Source(str(Path(places[0], "__init__.py")), b"", True)
    if not spec.origin.endswith(".py"):
        return Source(spec.origin, None, bool(places))
    read = spec.loader.get_data if isinstance(spec.loader, zipimport.zipimporter) else _file_bytes
    return Source(spec.origin, read(spec.origin), bool(places))


def _file_bytes(path: str) -> bytes:
    return Path(path).read_bytes()


def _imports(tree: ast.AST, package: str) -> Iterator[str | None]:
    """The names that may be modules. None stands for one that is computed."""
    for node in ast.walk(tree):
        with suppress(ImportError):  # a relative import that leads nowhere
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield from (f"{base}.{alias.name}" for alias in node.names)
            elif isinstance(node, ast.Call) and called_name(node) in ("import_module", "__import__"):
                name = getattr(node.args[0], "value", None) if node.args else None
                yield importlib.util.resolve_name(name, package) if isinstance(name, str) else None
