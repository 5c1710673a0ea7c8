"""What every use of a Ray worker needs: its environment, its identity, and its errors in plain words."""

from typing import Any

import ray
from ray.exceptions import RayError, RayTaskError

from cellfp.agents.hosting.actor import Identity
from cellfp.base.fingerprint import code_fingerprint
from cellfp.coordinator.runtimes.ray_session import ONE_THREAD
from cellfp.coordinator.runtimes.waiting import Lost
from cellfp.errors import InputError, RunError


def worker_options(is_embedded: bool) -> dict[str, Any]:
    # An embedded Ray's workers inherit these settings, and start faster without a runtime environment.
    return {} if is_embedded else {"runtime_env": {"env_vars": ONE_THREAD}}


def is_ready(call: Any, within_s: float = 0.0) -> bool:
    return bool(ray.wait([call], timeout=within_s)[0])


def finished(calls: list[Any], within_s: float) -> set[Any]:
    """All that are ready, as soon as one is."""
    ray.wait(calls, timeout=within_s)
    return set(ray.wait(calls, num_returns=len(calls), timeout=0)[0])


def result_of(call: Any) -> Any:
    """Raises Lost if the worker is gone, and else whatever stopped the work."""
    try:
        return ray.get(call)
    except RayError as error:
        cause = error.cause if isinstance(error, RayTaskError) else None
        if isinstance(cause, InputError | RunError | Lost):
            raise cause from None
        if "ModuleNotFoundError" in str(error) or "ImportError" in str(error):
            raise RunError(
                "a node of the cluster cannot import cellfp. Install the same version on every node.\n"
                + str(error).strip().rpartition("\n")[2]
            ) from None
        if cause and not isinstance(cause, RayError):
            raise RunError(f"a process on the cluster failed:\n{error}") from None
        raise Lost(type(cause or error).__name__) from None


def check_version(identity: Identity) -> None:
    if identity.fingerprint != code_fingerprint():
        raise other_version(identity.ip)


def other_version(ip: str) -> RunError:
    return RunError(f"the node {ip} has another version of cellfp. Install this one there.")


def worker_nodes() -> list[dict[str, float]]:
    """The resources of each live node. A head without CPUs is not meant for work."""
    return [node["Resources"] for node in ray.nodes() if node["Alive"] and node["Resources"].get("CPU")]


def room_awaited(memory_bytes: float) -> str:
    cpus, free = sum(node["CPU"] for node in worker_nodes()), ray.available_resources()
    state = (
        f"Of its {cpus:g} CPUs {free.get('CPU', 0):g} are free, and {free.get('memory', 0) / 2**30:,.1f} GiB"
        if cpus
        else "It has no worker with CPUs yet"
    )
    return f"the cluster to grant 1 CPU and {memory_bytes / 2**30:,.1f} GiB of memory. {state}"
