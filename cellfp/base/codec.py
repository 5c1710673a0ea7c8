"""msgpack with NumPy arrays, for calls to actors and for checkpoints. Nothing is ever pickled."""

import threading
from typing import Any

import msgpack
import numpy as np

ARRAY = 1
MOST_KEPT_BYTES = 2**22  # a packer never shrinks its buffer


def pack(value: Any) -> bytes:
    packed: bytes = _packers.pack(value)
    if len(packed) > MOST_KEPT_BYTES:
        _packers.renew()
    return packed


def unpack(data: bytes) -> Any:
    return msgpack.unpackb(data, ext_hook=_decode, strict_map_key=False)


def _encode(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufc":
        return msgpack.ExtType._make(
            (ARRAY, _packers.pack_array((value.dtype.str, value.shape, value.tobytes())))
        )
    if isinstance(value, np.bool_ | np.integer | np.floating):
        return value.item()
    raise TypeError(f"a {type(value).__name__} cannot be stored. Use numbers, text, lists, dicts and arrays")


class _Packers(threading.local):
    """Making a packer costs more than packing a phase's call."""

    def __init__(self) -> None:
        self.renew()

    def renew(self) -> None:
        self.pack = msgpack.Packer(default=_encode).pack
        self.pack_array = msgpack.Packer().pack


_packers = _Packers()


def _decode(_code: int, data: bytes) -> Any:
    dtype, shape, content = msgpack.unpackb(data)
    return np.ndarray(shape, dtype, content).copy()
