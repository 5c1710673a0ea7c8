"""Tells whether two installations would run the same stations."""

import hashlib
from functools import cache
from pathlib import Path


@cache
def code_fingerprint() -> str:
    root, digest = Path(__file__).parents[1], hashlib.blake2b(digest_size=8)
    for path in sorted([*root.glob("agents/**/*.py"), *root.glob("network/**/*.py")]):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()
