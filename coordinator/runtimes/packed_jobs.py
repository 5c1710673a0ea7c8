"""Jobs on their way to a node. Large arrays go through Ray's object store, so a node fetches each once."""

import io
import pickle
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import ray

from cellfp.base.fingerprint import code_fingerprint
from cellfp.coordinator.runtimes.engine import Job
from cellfp.coordinator.runtimes.remote import other_version

LARGE_BYTES = 2**17


class PackedJobs(NamedTuple):
    fingerprint: str
    pickled: bytes
    arrays: list[Any]  # references into the object store

    def jobs(self) -> list[Job]:
        if self.fingerprint != code_fingerprint():
            raise other_version(ray.util.get_node_ip_address())
        arrays = ray.get(self.arrays)

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, place: Any) -> Any:
                return arrays[place]

        jobs: list[Job] = Unpickler(io.BytesIO(self.pickled)).load()
        return jobs


class Packer:
    def __init__(self) -> None:
        self._stored: dict[int, tuple[Any, Any]] = {}  # holds each array too, so that its id stays its own

    def pack(self, jobs: Sequence[Job]) -> PackedJobs:
        stored, pickled = self._stored, io.BytesIO()
        places: dict[int, int] = {}

        class Pickler(pickle.Pickler):
            def persistent_id(self, value: Any) -> int | None:
                if not isinstance(value, np.ndarray) or value.nbytes < LARGE_BYTES:
                    return None
                if id(value) not in stored:
                    stored[id(value)] = value, ray.put(value)
                return places.setdefault(id(value), len(places))

        Pickler(pickled, pickle.HIGHEST_PROTOCOL).dump(list(jobs))
        return PackedJobs(code_fingerprint(), pickled.getvalue(), [stored[key][1] for key in places])
