"""Getting a Ray to work on: an embedded one that stays on loopback, the user's cluster, or the user's own."""

import ctypes
import faulthandler
import ipaddress
import logging
import os
import pkgutil
import secrets
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from unittest.mock import patch

import psutil

from cellfp.coordinator.runtimes.scratch import scratch_folder
from cellfp.errors import InputError, RunError

# By default Ray listens on every interface and contacts hosts beyond this machine.
LOOPBACK_ONLY = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # applies on Linux too
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "disabled",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_AUTH_MODE": "token",
}
PRIVATE_RAY = {
    "RAY_worker_niceness": "0",  # at Ray's 15, any other busy program starves the actors
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",  # or older versions warn of a coming change
}
LOOPBACK_PARTS = (
    "ray._private.ray_constants:ENABLE_RAY_CLUSTER",
    "ray._private.ray_constants:ENABLE_RAY_CLUSTERS_ENV_VAR",
    "ray._private.ray_constants:IS_WINDOWS_OR_OSX",
    "ray._private.services:start_api_server",
    "ray._raylet:AuthenticationTokenLoader",
    "ray._raylet:Config.initialize",
)
KNOWN_RAY = "2.61.0"
ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
SET_BY_RAY = ("RAY_", "PYTHONBREAKPOINT")
OBJECT_STORE_BYTES = 256 * 2**20
LONGEST_TEMPORARY_ROOT = 20  # Ray's socket paths within it must end by 107 bytes
REACH_S, JOIN_S = 5.0, 40.0

_turn = threading.Lock()  # a process has one Ray, so threads that need to start or join one take turns
_is_ours = threading.Event()


def user_started_ray() -> bool:
    is_initialized = getattr(sys.modules.get("ray"), "is_initialized", None)
    return bool(is_initialized and is_initialized()) and not _is_ours.is_set()


@contextmanager
def ray_session(address: str | None, log: Path, groups: int = 1) -> Iterator[bool]:
    """Yields whether the Ray is embedded. Leaves all as it was: a cluster running, and no process of ours."""
    with ExitStack() as stack:
        stack.enter_context(_turn)
        if user_started_ray():
            stack.close()
            yield False
            return
        _is_ours.set()
        stack.callback(_is_ours.clear)
        stack.enter_context(_environment({}))
        stack.enter_context(_sparing_the_program())
        restore_sigterm = _sigterm_restorer()
        stack.callback(restore_sigterm)
        stack.enter_context(_joined(address, log) if address else _embedded(log, groups))
        restore_sigterm()
        yield not address


@contextmanager
def _sparing_the_program() -> Iterator[None]:
    """Ray would take over SIGTERM, in Python and natively, and the reports of exceptions and crashes."""
    hook, reports_crashes = sys.excepthook, faulthandler.is_enabled()
    import ray  # noqa: F401  # the import itself replaces the hook

    sys.excepthook = hook
    with (
        _patched_if_there("ray._private.utils.set_sigterm_handler", lambda _: None),
        _patched_if_there("ray._private.ray_constants.RAY_DISABLE_FAILURE_SIGNAL_HANDLER", True),
    ):
        try:
            yield
        finally:
            if not reports_crashes:
                faulthandler.disable()


def _sigterm_restorer() -> Callable[[], object]:
    """Older versions replace the handler natively as they start and stop. Any thread may put it back so."""
    read = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
    write = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)(
        ("PyOS_setsig", ctypes.pythonapi)
    )
    native, handler = read(signal.SIGTERM), signal.getsignal(signal.SIGTERM)
    # Unless the program has set another meanwhile.
    return lambda: signal.getsignal(signal.SIGTERM) is handler and write(signal.SIGTERM, native)


@contextmanager
def _patched_if_there(private: str, value: object) -> Iterator[None]:
    """For courtesies. A Ray that lacks the part is used all the same."""
    with ExitStack() as stack:
        with suppress(AttributeError, ImportError):
            stack.enter_context(patch(private, value))
        yield


@contextmanager
def loopback_only() -> Iterator[Path]:
    """Any Ray started within stays on loopback, behind a token. Yields its private folder."""
    for part in LOOPBACK_PARTS:
        try:
            pkgutil.resolve_name(part)
        except (AttributeError, ImportError):
            raise _not_on_loopback(f"it has no {part}") from None
    root = tempfile.gettempdir()
    with ExitStack() as stack:
        folder = stack.enter_context(scratch_folder(root if len(root) <= LONGEST_TEMPORARY_ROOT else "/tmp"))
        private = {"RAY_AUTH_TOKEN": secrets.token_hex(32), "RAY_TMPDIR": str(folder)}
        stack.callback(_end_leftovers, folder)
        stack.callback(_reread_settings)
        stack.enter_context(_environment(LOOPBACK_ONLY | PRIVATE_RAY | private))
        _reread_settings()
        # The dashboard's server probes cloud metadata hosts, and has no switch.
        stack.enter_context(patch("ray._private.services.start_api_server", lambda *_, **__: ("", None)))
        yield folder


def _not_on_loopback(reason: str) -> InputError:
    import ray

    return InputError(
        f"cellfp cannot keep Ray {ray.__version__} on this machine's loopback, since {reason}. "
        f'Use the inline runtime, join a cluster, or install a Ray that can: pip install "ray=={KNOWN_RAY}".'
    )


def _check_listeners(processes: list[psutil.Process]) -> None:
    """A Ray that has the switches may still not heed them."""
    for process in processes:
        with suppress(psutil.Error):
            for line in process.net_connections("tcp"):
                ip = ipaddress.ip_address(line.laddr.ip.removeprefix("::ffff:"))
                if line.status == psutil.CONN_LISTEN and not ip.is_loopback:
                    raise _not_on_loopback(f"its {process.name()} listens on {ip}")


@contextmanager
def _environment(values: Mapping[str, str]) -> Iterator[None]:
    """Undoes these and Ray's own changes. Unlike patch.dict, it leaves other threads their variables."""
    before = dict(os.environ)
    os.environ.update(values)
    try:
        yield
    finally:
        for name in {*values, *(name for name in os.environ if name.startswith(SET_BY_RAY))}:
            if name in before:
                os.environ[name] = before[name]
            else:
                os.environ.pop(name, None)


def _reread_settings() -> None:
    """Ray reads these once, and the user's program may import it before us or use it after us."""
    from ray._private import ray_constants
    from ray._raylet import AuthenticationTokenLoader, Config

    ray_constants.ENABLE_RAY_CLUSTER = ray_constants.env_bool(
        ray_constants.ENABLE_RAY_CLUSTERS_ENV_VAR, not ray_constants.IS_WINDOWS_OR_OSX
    )
    ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV = ray_constants.env_bool(
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV", True
    )
    Config.initialize("")  # first, or a draining thread could look for the token that is gone
    AuthenticationTokenLoader.instance().reset_cache()


@contextmanager
def _embedded(log: Path, groups: int) -> Iterator[None]:
    with loopback_only() as folder, _logging_to(log):
        import ray

        try:
            with _environment(ONE_THREAD), _deaf_to_sigterm():  # for Ray's processes, which inherit both
                ray.init(
                    address="local",
                    include_dashboard=False,
                    num_cpus=max(groups, min(psutil.cpu_count() or 1, 8)),  # Ray starts a worker for each
                    num_gpus=0,
                    resources={"TPU": 0},
                    object_store_memory=OBJECT_STORE_BYTES,
                    log_to_driver=False,
                    _temp_dir=str(folder),
                )
            _check_listeners(_started_in(folder))
            yield
        finally:
            started = _started_in(folder)
            # Ray would ask each process to end, and wait a second for it.
            with _patched_if_there(
                "ray._private.node.Node.kill_all_processes", lambda *_, **__: _end(started)
            ):
                ray.shutdown()
            _end(started)
            _keep_workers_output(folder, log)


@contextmanager
def _deaf_to_sigterm() -> Iterator[None]:
    """A batch system signals all of a job's processes. If Ray's went first, ours would hang and abort."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTERM}) if os.name == "posix" else None
    try:
        yield
    finally:
        if before is not None:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _joined(address: str, log: Path) -> Iterator[None]:
    _probe(address)
    with _logging_to(log):
        import ray

        try:
            ray.init(address=address, log_to_driver=False)
            yield
        finally:
            ray.shutdown()


def check_address(address: str) -> None:
    host, _, port = address.rpartition(":")
    if address != "auto" and ("/" in address or not host or not port.isdecimal() or int(port) >= 2**16):
        raise InputError(
            f'the address "{address}" is not one that cellfp can join. Give the head node as HOST:PORT '
            '(often port 6379), or "auto". From outside the cluster, use `ray job submit`.'
        )


def _probe(address: str) -> None:
    """Join from a child first: on a wrong address or token, Ray retries for minutes or ends the process."""
    if address != "auto":
        host, _, port = address.rpartition(":")
        try:
            socket.create_connection((host.strip("[]"), int(port)), REACH_S).close()
        except OSError as error:
            raise InputError(
                f"no Ray cluster answers at {address} ({error.strerror or error}). "
                "Check the head node's address and port, and that it is running."
            ) from None
    command = [sys.executable, "-P", "-c", "import sys, ray; ray.init(address=sys.argv[1])", address]
    try:
        done = subprocess.run(command, capture_output=True, timeout=JOIN_S, check=False)
        if done.returncode == 0:
            return
        output, cause = done.stderr, "Ray refused"
    except subprocess.TimeoutExpired as late:
        output, cause = late.stderr or b"", f"no answer within {JOIN_S:.0f} s"
    text = output.decode(errors="replace").strip()
    if "authenticat" in text.lower() and "token" in text.lower() and "Connected to Ray" not in text:
        raise InputError(
            f"the Ray cluster at {address} refused the token, or none was given. "
            "Set RAY_AUTH_MODE=token, and RAY_AUTH_TOKEN to the cluster's token."
        )
    raise InputError(
        f"cannot join the Ray cluster at {address} ({cause}). Run cellfp on one of the cluster's machines, "
        f"with the cluster's versions of Ray and Python. Ray said: {text.rpartition(chr(10))[2][:400]}"
    )


@contextmanager
def _logging_to(log: Path) -> Iterator[None]:
    import ray  # noqa: F401  # importing it sets up the logger that is redirected here

    try:
        handler = logging.FileHandler(log, encoding="utf-8")
    except OSError as error:
        raise RunError(f"cannot write {log}: {error.strerror}.") from None
    logger = logging.getLogger("ray")

    def log_printed(batch: dict[str, list[str]], **_: object) -> None:
        logger.warning("\n".join(batch["lines"]))

    # Ray prints the news of a dead node or worker, whatever its logging is set to.
    printing = _patched_if_there("ray._private.worker.print_to_stdstream", log_printed)
    with closing(handler), patch.object(logger, "handlers", [handler]), printing:
        yield


def _keep_workers_output(folder: Path, log: Path) -> None:
    with suppress(OSError), log.open("a", encoding="utf-8") as file:
        for path in sorted(folder.glob("session_latest/logs/worker-*")):
            lines = path.read_text(errors="replace").splitlines(keepends=True)
            file.writelines(line for line in lines if not line.startswith(":"))  # Ray's own markers


def _started_in(folder: Path) -> list[psutil.Process]:
    """Our children that name this Ray's private folder, and all that they started."""
    found = []
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            if any(str(folder) in argument for argument in child.cmdline()):
                found += [child, *child.children(recursive=True)]
    return found


def _end_leftovers(folder: Path) -> None:
    _end(_started_in(folder))


def _end(processes: list[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()
    psutil.wait_procs(processes, timeout=1)
