"""A step of `parallel_env` against the same policy's slot in an inline study; a reset; and memory.

Needs PettingZoo. Times are CPU times.
"""

import gc
import statistics
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import psutil

import cellfp
from cellfp.coordinator.protocol.run import Run
from cellfp.coordinator.runtimes.engine import play_slot
from cellfp.coordinator.runtimes.inline import Inline
from cellfp.scenario.algorithms import class_name
from cellfp.scenario.loading import load_scenario
from cellfp.study.experiment import Experiment

STEPS, RESETS, REPEATS = 100, 3, 9
EPISODES, SLOTS_OF_AN_EPISODE = 1000, 5
ROWS = ("paper-siso", 0), ("paper-mimo", 0), ("paper-mimo", 4)


class Neediest(cellfp.Policy):
    """As many users as the station has antennas, those with the highest weights, at full power."""

    def act(self, observation: Any) -> Any:
        return _action(self.cell.station_antennas, self.message_size)


def _action(antennas: int, message_size: int) -> Any:
    action = np.zeros(Neediest.listed_users + message_size, np.float32)
    action[:antennas] = 1
    return action


def seconds_of(scenario: str, message_size: int) -> list[float]:
    """Medians for a step, a study's slot and a reset. They take turns, and the first turn warms up."""
    keys, policy = {"slots": 10**6, "drops": 1}, type("Sending", (Neediest,), {"message_size": message_size})
    loaded = load_scenario(scenario, keys | {"scheduling.algorithms": [policy]})
    runs, runtime = {0: Run(Experiment(loaded, (), {class_name(policy): policy}).plans[0])}, Inline()
    env, other = (cellfp.parallel_env(scenario, keys, message_size) for _ in range(2))
    env.reset()
    antennas = loaded.scenario.radio.station_antennas
    works: list[tuple[Callable[[], object], int]] = [
        (lambda: env.step({agent: _action(antennas, message_size) for agent in env.agents}), STEPS),
        (lambda: play_slot(runs, runtime), STEPS),
        (other.reset, RESETS),
    ]
    turns = [[_seconds(*work) for work in works] for _ in range(REPEATS + 1)]
    return [statistics.median(column) for column in zip(*turns[1:], strict=True)]


def _seconds(work: Callable[[], object], times: int) -> float:
    began = time.process_time()
    for _ in range(times):
        work()
    return (time.process_time() - began) / times


def print_memory() -> None:
    env = cellfp.parallel_env("paper-mimo", {"slots": SLOTS_OF_AN_EPISODE}, message_size=4)
    for episode in range(1, EPISODES + 1):
        env.reset()
        while env.agents:
            env.step(dict.fromkeys(env.agents, _action(4, 4)))
        if episode in (EPISODES // 10, EPISODES // 2, EPISODES):
            gc.collect()
            print(f"after {episode:,} episodes: {psutil.Process().memory_info().rss / 1e6:.1f} MB")


def main() -> None:
    print(f"{'':12}{'message':>8}{'steps a second':>16}{'step / slot':>13}{'reset / step':>14}")
    for scenario, message_size in ROWS:
        step, slot, reset = seconds_of(scenario, message_size)
        print(f"{scenario:12}{message_size:8}{1 / step:16,.0f}{step / slot:13.2f}{reset / step:14.1f}")
    print_memory()


if __name__ == "__main__":
    main()
