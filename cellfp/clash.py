"""cellfp installs three packages under common names, so a user's own file can hide one."""

import importlib.util
import sys
from pathlib import Path

# Each package, and a file by which ours is told from another of that name.
PACKAGES = {"agents": "station.py", "coordinator": "rounds.py", "network": "mmse.py"}


def hiding_file() -> Path | None:
    """The file that Python would import in place of one of our packages."""
    for package, ours in PACKAGES.items():
        spec = importlib.util.find_spec(package)
        origin = spec and (spec.origin or next(iter(spec.submodule_search_locations or ()), None))
        if origin and not (Path(origin).name == "__init__.py" and Path(origin).with_name(ours).is_file()):
            return Path(origin)
    return None


def refuse_clash() -> None:
    if path := hiding_file():
        culprit = path.parent if path.name == "__init__.py" else path
        raise ImportError(
            f'{culprit} hides the package "{culprit.stem}", which is a part of cellfp. '
            "Rename it, or run your program from another folder. The cellfp command works in any folder."
        )


def step_around_clash() -> None:
    """For the command: move the current folder and PYTHONPATH behind the installed packages."""
    for _ in PACKAGES:
        if path := hiding_file():
            folder = (path.parents[1] if path.name == "__init__.py" else path.parent).resolve()
            sys.path.sort(key=lambda entry: Path(entry).resolve() == folder)
    refuse_clash()
