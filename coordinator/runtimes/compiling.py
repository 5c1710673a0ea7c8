"""Compiles the kernels of a first run on all cores, by playing a few slots of tiny runs in other processes.

The kernel cache lets only one process compile each kernel. Whatever these runs miss is compiled when it is
needed.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import wait
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import loky

from cellfp.coordinator.protocol.plan import Plan
from cellfp.coordinator.runtimes.engine import Job, drive
from cellfp.coordinator.runtimes.inline import Inline, may_start_workers, worker_pool
from cellfp.network.backhaul.links import LinkRule
from cellfp.network.radio.given import Given
from cellfp.network.radio.medium import DropSpec
from cellfp.network.radio.rates import receive_cell
from cellfp.network.radio.settings import Layout

NOTICE = "Compiling kernels that are not yet in the cache. This can take half a minute."
SLOTS = 7  # until a plan comes due


@contextmanager
def compiling(plans: Sequence[Plan], say: Callable[[str], None]) -> Iterator[Callable[[], None]]:
    """It begins at once. Yields a function that waits for its end."""
    kernel_of_every_run: Any = receive_cell
    if not plans or kernel_of_every_run.is_on_disk() or loky.cpu_count() < 2 or not may_start_workers():
        yield lambda: None
        return
    say(NOTICE)
    began, trials = time.monotonic(), _trials(plans)
    with worker_pool(min(loky.cpu_count(), len(trials))) as pool:
        futures = [pool.submit(_play, trial) for trial in trials]

        def finish() -> None:
            wait(futures)  # a failure is the real run's to report
            pool.shutdown(kill_workers=True)
            say(f"Compiled in {time.monotonic() - began:.0f} s.")

        yield finish


def _trials(plans: Sequence[Plan]) -> list[Plan]:
    """One for each built-in algorithm, the slowest to compile first. The last plays the channel model."""
    firsts = {plan.algorithm: plan for plan in reversed(plans) if not plan.code}
    longest_first = sorted(firsts.values(), key=lambda plan: (plan.is_real_time, plan.feedback is not None))[
        ::-1
    ]
    model = replace(plans[0], algorithm="fp", code=None, codebook=None, options={})
    trials = [_tiny(plan, "paper") for plan in longest_first]
    return [*trials[:1], _tiny(model, model.drop.radio.model), *trials[1:]]


def _tiny(plan: Plan, model: str) -> Plan:
    small = {"station_antennas": 2, "panel_rows": 1, "subbands": 1, "near_cells": None, "model": model}
    small |= {"reception": "cell"}
    radio = plan.drop.radio.model_copy(update=small)
    backhaul = replace(plan.backhaul, rules=(), faults=(), topology=None)
    if not plan.backhaul.is_perfect:
        backhaul = replace(backhaul, rules=[LinkRule({"loss": 0.0})])
    drop = DropSpec(Given(), layout=Layout(users_per_cell=3), radio=radio)
    rounds = min(plan.rounds, 2)
    return replace(plan, drop=drop, slots=SLOTS, warmup=0, rounds=rounds, backhaul=backhaul, start=None)


def _play(plan: Plan) -> None:
    for _ in drive([Job(0, plan)], Inline()):
        pass
