"""What a run's results depend on besides its keys, so that it never goes on with anything else."""

import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np

import cellfp
from cellfp.base.fingerprint import code_fingerprint
from cellfp.coordinator.protocol.plan import Plan
from cellfp.study.experiment import Experiment


def origins(experiment: Experiment) -> dict[str, Any]:
    """Files count by the numbers that were read from them, wherever they lie."""
    digest = hashlib.blake2b(digest_size=16)
    for run, name, shape, content in _arrays(experiment):
        digest.update(repr((run, name, shape)).encode() + content)
    return {
        "cellfp": cellfp.__version__,
        "build": code_fingerprint(),
        "inputs": digest.hexdigest(),
        "own_code": {name: captured.digest for name, captured in experiment.own_code.items()},
        "own_values": {name: value for own in experiment.own_values.values() for name, value in own.items()},
        "folders": experiment.folders,
    }


def first_fingerprint(experiment: Experiment) -> str:
    """As the manifests without `origins` hold it: of the arrays, and of each algorithm's one file."""
    contents = dict.fromkeys(content for *_, content in _arrays(experiment))
    digest = hashlib.blake2b(b"".join(contents), digest_size=16)
    for name, captured in experiment.own_code.items():
        if source := captured.sources.get(name.partition(":")[0]):
            digest.update(source.text or b"")
    return digest.hexdigest()


def arrays_of(plan: Plan, hashes: dict[int, bytes]) -> Iterator[tuple[str, tuple[int, ...], bytes]]:
    """The name, shape and hash of each that came from a file. `hashes` spares those that runs share."""
    for name, array in (
        vars(plan.drop.given) | {"codebook": plan.codebook} | plan.backhaul.from_files
    ).items():
        if array is not None:
            if id(array) not in hashes:
                hashes[id(array)] = hashlib.blake2b(np.ascontiguousarray(array).data).digest()
            yield name, np.shape(array), hashes[id(array)]


def _arrays(experiment: Experiment) -> Iterator[tuple[int, str, tuple[int, ...], bytes]]:
    hashes: dict[int, bytes] = {}
    for run, plan in enumerate(experiment.plans[: experiment.first_control]):
        yield from ((run, *own) for own in arrays_of(plan, hashes))
