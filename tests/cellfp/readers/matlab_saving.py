"""Writes the parts of MATLAB's formats that SciPy cannot."""

import struct
import zlib
from pathlib import Path

import h5py
import numpy as np
import scipy.io


def cells(array, outer):
    """The last `outer` axes become those of a cell array."""
    holder = np.empty(array.shape[-outer:], dtype=object)
    for index in np.ndindex(holder.shape):
        holder[index] = array[..., *index]
    return holder


def save_v7(name, variables):
    """With an object of class string before and after the variables."""

    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    def string(label):
        ids = element(6, struct.pack("<II", 13, 0)) + element(5, struct.pack("<ii", 6, 1)) + element(1, b"")
        ids += element(6, struct.pack("<6I", 0xDD000000, 2, 1, 1, 1, 1))
        names = b"".join(element(1, text) for text in (label, b"MCOS", b"string"))
        packed = zlib.compress(element(14, element(6, struct.pack("<II", 17, 0)) + names + element(14, ids)))
        return struct.pack("<II", 15, len(packed)) + packed

    scipy.io.savemat(name, variables, do_compression=True)
    saved = Path(name).read_bytes()
    Path(name).write_bytes(saved[:128] + string(b"note") + saved[128:] + string(b"author"))


def save_v73(name, variables, matlab_class=None):
    """HDF5 behind a 512-byte header, with reversed axes, compound complex values, and references to cells."""

    def references(values):
        found = [write(store, f"{len(store)}", value).ref for value in values.T.ravel()]
        return np.array(found, dtype=h5py.ref_dtype).reshape(values.T.shape)

    def write(group, key, value):
        if isinstance(value, dict) or value.dtype.names:
            item, kind = group.create_group(key), "struct"
            for field in value if isinstance(value, dict) else value.dtype.names:
                if isinstance(value, dict):
                    write(item, field, value[field])
                else:
                    item[field] = references(value[field])
        elif value.dtype.hasobject:
            item, kind = group.create_dataset(key, value.T.shape, h5py.ref_dtype), "cell"
            item[...] = references(value)
        else:
            stored, kind = value.T, matlab_class or "double"
            if value.dtype.kind == "c":
                stored = np.rec.fromarrays([stored.real, stored.imag], names="real,imag")
            elif value.dtype.kind == "b":
                stored, kind = stored.astype(np.uint8), "logical"
            item = group.create_dataset(key, data=stored, compression="gzip")
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item

    with h5py.File(name, "w", userblock_size=512) as file:
        store = file.create_group("#refs#")
        for key, value in variables.items():
            write(file, key, value)
    with Path(name).open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
