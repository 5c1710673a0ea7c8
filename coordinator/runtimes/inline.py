"""The inline runtime: stations in this process, and independent runs on all cores."""

import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Generator, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from typing import Any

import loky
import psutil

from cellfp.coordinator.protocol.calls import Call
from cellfp.coordinator.runtimes.air_host import AirHost
from cellfp.coordinator.runtimes.engine import Job, Report, take_turn
from cellfp.coordinator.runtimes.ray_session import ONE_THREAD
from cellfp.errors import RunError

TURN_S = 2.0  # a worker's stint on one run
WATCH_S = 0.5


class Inline:
    def __init__(self) -> None:
        self._host = AirHost()

    def call(self, calls: Mapping[int, Call]) -> dict[int, list[Any]]:
        return {run: self._host.call(run, call.step, call.common, call.each) for run, call in calls.items()}

    def long_unsaved(self) -> Sequence[int]:
        """Nothing here can die on its own."""
        return ()

    def mark_saved(self, number: int, restoration: list[Call]) -> None:
        pass


def may_start_workers() -> bool:
    return not multiprocessing.current_process().daemon  # a Pool's workers may not


@contextmanager
def worker_pool(processes: int) -> Iterator[Any]:
    # Unlike multiprocessing, loky needs no `if __name__ == "__main__"` in the user's script.
    pool = loky.ProcessPoolExecutor(
        processes, timeout=10, env=ONE_THREAD, initializer=_follow, initargs=(os.getpid(),)
    )
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


def run_in_workers(jobs: Sequence[Job], processes: int) -> Generator[Report, None, None]:
    waiting = deque(jobs)
    running: dict[Future[Report], Job] = {}
    try:
        with worker_pool(processes) as pool:
            while waiting or running:
                while waiting and len(running) < processes:
                    job = waiting.popleft()
                    running[pool.submit(_take_turn, job)] = job
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    job, report = running.pop(future), future.result()
                    if report.state:
                        waiting.appendleft(job._replace(state=report.state))
                    yield report
    except loky.BrokenProcessPool:
        raise RunError(
            "a worker process died, perhaps for lack of memory. Set runtime.processes = 1."
        ) from None


def _take_turn(job: Job) -> Report:
    return take_turn(job, Inline(), TURN_S)


def _follow(parent: int) -> None:
    # Ctrl-C reaches the whole process group, but only the parent should act on it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """A killed parent closes no pipe for a worker, since the workers hold both ends."""
    while parent in (ancestor.pid for ancestor in psutil.Process().parents()):
        time.sleep(WATCH_S)
    os._exit(1)
