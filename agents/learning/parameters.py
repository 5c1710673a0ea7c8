"""A policy's file of parameters. It is captured with the code, and is no part of any station's state."""

import io
import sys
from pathlib import Path
from typing import Any

from cellfp.agents.learning.layout import check_sizes
from cellfp.agents.learning.policy import Policy
from cellfp.errors import InputError

CARRIED = "_parameters_bytes"


def parameters_of(algorithm: type, name: str) -> bytes | None:
    """The file's content, if this is a policy that names one."""
    if not issubclass(algorithm, Policy) or (written := algorithm.parameters_file) is None:
        return None
    if hasattr(algorithm, CARRIED):
        return bytes(getattr(algorithm, CARRIED))
    owner = next(base for base in algorithm.__mro__ if "parameters_file" in vars(base))
    module_file = getattr(sys.modules.get(owner.__module__), "__file__", None)
    folders = [Path(module_file).parent, Path.cwd()] if module_file else [Path.cwd()]
    try:
        paths = list(dict.fromkeys((folder / written).resolve() for folder in folders))
        contents = {path.read_bytes() for path in paths if path.is_file()}
    except (OSError, TypeError) as error:
        raise InputError(f'algorithm "{name}": its parameters_file cannot be read: {error}.') from None
    places = " and ".join(map(str, paths))
    if not contents:
        raise InputError(f'algorithm "{name}": its parameters_file is missing. cellfp looked for {places}.')
    if len(contents) > 1:
        raise InputError(f'algorithm "{name}": {places} differ. Remove one, or give the whole path.')
    return contents.pop()


def carrying(algorithm: type, content: bytes) -> type:
    """A subclass that holds the file, and so takes it along when it is pickled."""
    return _extended(algorithm, {CARRIED: content})


def ready(policy: type[Policy], name: str) -> type[Policy]:
    """Checked, and with its `parameters`."""
    try:
        check_sizes(policy.listed_users, policy.message_size)
    except InputError as error:
        raise InputError(f'algorithm "{name}": {error}') from None
    if (content := parameters_of(policy, name)) is None:
        return policy
    try:
        parameters = policy.load(io.BytesIO(content))
    except Exception as error:
        raise InputError(
            f'algorithm "{name}": loading {policy.parameters_file} failed with {type(error).__name__}: '
            f"{error}. Save it with numpy.savez, or define the class method `load` for its format."
        ) from None
    return _extended(policy, {"parameters": staticmethod(parameters)})  # a function stays unbound


def _extended(algorithm: type, members: dict[str, Any]) -> type:
    return type(algorithm.__name__, (algorithm,), members)
