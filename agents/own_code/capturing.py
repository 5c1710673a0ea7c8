"""Captures a user's algorithm once, with the modules of theirs that it imports."""

import dis
import hashlib
import io
import sys
import uuid
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import cloudpickle

from cellfp.agents.algorithms.registry import HELD, checked_class
from cellfp.agents.learning.parameters import carrying, parameters_of
from cellfp.agents.own_code.captured import Captured, Copy, Source, forget_copy
from cellfp.agents.own_code.class_digest import class_digest, codes_within, importable_name
from cellfp.agents.own_code.module_values import named_environment
from cellfp.agents.own_code.own_modules import OwnModules
from cellfp.errors import InputError


def capture(name: str, folders: Sequence[str], given: type | None = None) -> Captured:
    """`given` is the class itself, if the caller passed it and not its name."""
    token, (module, _, member) = f"captured_{uuid.uuid4().hex[:12]}", name.partition(":")
    modules = OwnModules(folders, module)
    copy = Copy(token, modules.find, folders)
    pickled = obstacle = None
    try:
        given = given or _without_a_file(name, modules)
        if given is None:
            _refuse_hidden_file(name, modules, copy)
        found = checked_class(name, given or getattr(copy.module(module), member, None))
        parameters = parameters_of(found, name)
        if given or parameters is not None:
            try:
                pickled = _pickled(
                    found if parameters is None else carrying(found, parameters), modules, token
                )
                copy.unpickled(pickled)
            except Exception as error:
                HELD[token], pickled, obstacle = found, None, f"{type(error).__name__}: {error}"
        modules.complete()
    except BaseException as error:
        forget_copy(token)
        if isinstance(error, InputError) or not isinstance(error, Exception):
            raise
        raise InputError(
            f'algorithm "{name}": importing {module} failed with {type(error).__name__}: {error}. '
            "Write module:Class, with the module installed, beside the scenario or in the current folder."
        ) from None
    digest = _digest(modules.sources, given, parameters)
    return Captured(token, digest, modules.sources, list(folders), pickled, obstacle)


_last_for_one_slot: dict[tuple[str, str], tuple[Captured, dict[str, str]]] = {}


def capture_for_one_slot(name: str, given: type | None) -> Captured:
    """For `solve`, which is called in loops and stays in this process, so it copies no more than it must."""
    key = name, str(Path.cwd())
    if given is None and key in _last_for_one_slot:
        last, environment = _last_for_one_slot[key]
        is_current = not last.pickled and all(map(_is_current, last.sources.values()))  # or it has parameters
        if is_current and named_environment(last) == environment:
            return last
    if given := given or _without_a_file(name, OwnModules(key[1:], name.partition(":")[0])):
        token = f"held_{id(given)}"
        HELD[token] = checked_class(name, given)
        return Captured(
            token, _digest({}, None, parameters_of(given, name)), {}, [], None, "it was not copied"
        )
    captured = capture(name, key[1:])
    _last_for_one_slot[key] = captured, named_environment(captured)
    return captured


def _refuse_hidden_file(name: str, modules: OwnModules, copy: Copy) -> None:
    """A library goes before a file of its name. That matters if the library lacks the class."""
    module, _, member = name.partition(":")
    top = module.partition(".")[0]
    own, taken = modules.file_named(top), modules.find(top)
    is_hidden = own and taken and Path(taken.path).resolve() != Path(str(own.origin)).resolve()
    if own and is_hidden and not (modules.find(module) and hasattr(copy.module(module), member)):
        raise InputError(
            f'algorithm "{name}": an installed library named {top} hides {own.origin}. Rename yours.'
        )


def _without_a_file(name: str, modules: OwnModules) -> type | None:
    """The class, if it is in the main program, or in another module that exists only in memory."""
    module, _, member = name.partition(":")
    holder = sys.modules.get(module)
    if holder is None or (module != "__main__" and (hasattr(holder, "__file__") or modules.find(module))):
        return None
    return checked_class(name, getattr(holder, member, None))


def _pickled(algorithm: type, modules: OwnModules, token: str) -> bytes:
    """By value, except for what comes from a file: a library's is named, and the user's is captured."""

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, value: Any) -> str | None:
            name = importable_name(value)
            if name is None:
                return None
            module = name.partition(":")[0]
            if module.startswith(token) or modules.find_imported(module):
                return name
            if not any(getattr(sys.modules.get(module), mark, None) for mark in ("__file__", "__spec__")):
                raise ImportError(f"the module {module} has no file")
            return None

        def reducer_override(self, value: Any) -> Any:
            if isinstance(value, FunctionType) and not importable_name(value):
                for imported in _imported_within(value.__code__):
                    modules.find(imported)
            reduced = super().reducer_override(value)
            if isinstance(value, type) and reduced is not NotImplemented and len(reduced) > 2:
                # With its tracking id, loading the class here would overwrite the user's own.
                maker, (*arguments, _, extra), *rest = reduced
                return maker, (*arguments, None, extra), *rest
            return reduced

    file = io.BytesIO()
    Pickler(file).dump(algorithm)
    return file.getvalue()


def _imported_within(function: CodeType) -> Iterator[str]:
    for code in codes_within(function):
        module = ""
        for instruction in dis.get_instructions(code):
            if instruction.opname == "IMPORT_NAME":
                yield (module := instruction.argval)
            elif instruction.opname == "IMPORT_FROM":
                yield f"{module}.{instruction.argval}"


def _is_current(source: Source) -> bool:
    with suppress(OSError):
        return source.text is None or Path(source.path).read_bytes() == source.text
    return source.text == b""  # a package without an __init__.py


def _digest(sources: dict[str, Source], given: type | None, parameters: bytes | None) -> str:
    digest = hashlib.blake2b(class_digest(given) if given else b"", digest_size=16)
    for name, source in sorted(sources.items()):
        if source.text != b"":  # a bare folder is no code, and one of that name may come and go
            text = Path(source.path).read_bytes() if source.text is None else source.text
            digest.update(name.encode() + hashlib.blake2b(text.replace(b"\r\n", b"\n")).digest())
    if parameters is not None:
        digest.update(hashlib.blake2b(parameters).digest())
    return digest.hexdigest()
