"""Tells whether two installations would run the same code."""

import hashlib
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import cellfp

ROOT = Path(cellfp.__file__).parent
IMPORT = re.compile(r"^from cellfp\.([\w.]+) import (\([^)]*|.*)", re.MULTILINE)


@cache
def code_fingerprint() -> str:
    """Of all that plays a run."""
    parts = "agents", "base", "coordinator", "keys", "network"
    return _hashed(path for part in parts for path in (ROOT / part).rglob("*.py"))


@cache
def module_fingerprint(source: str) -> str:
    """Of one file, and of all of cellfp that it imports, however indirectly."""
    found, waiting = set(), [Path(source)]
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            waiting += _imports_of(path)
    return _hashed(found)


@cache
def _imports_of(path: Path) -> list[Path]:
    modules = [
        ROOT.joinpath(*package.split("."), *inner).with_suffix(".py")
        for package, names in IMPORT.findall(path.read_text(encoding="utf-8"))
        for inner in [(), *zip(re.findall(r"\w+", names))]
    ]
    return [module for module in modules if module.is_file()]


def _hashed(paths: Iterable[Path]) -> str:
    digest = hashlib.blake2b(digest_size=8)
    for path in sorted(paths):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()
