"""`solve_many` beside `solve`, and beside the batched NumPy WMMSE that a researcher would write."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

import cellfp
from cellfp.agents.interface.algorithm import powers_for
from cellfp.base.arrays import Complexes, Integers, Reals

SAMPLES, FEW, ROUNDS, REPEATS = 200, 20, 50, 3
BISECTIONS = 30


def numpy_wmmse(channels: Complexes, serving: Integers, weights: Reals, rounds: int) -> Reals:
    """The last f_o of each sample, from cellfp's start. Noise and the power limit are 1."""
    count, stations, users, rx, tx = channels.shape
    samples, everyone = np.arange(count)[:, None], np.arange(users)
    own = channels[samples, serving, everyone]
    beams = (
        np.linalg.svd(own)[2][:, :, 0].conj()
        * np.sqrt(powers_for((abs(own) ** 2).mean(axis=(2, 3))))[..., None]
    )
    is_served = serving[:, None] == np.arange(stations)[:, None]
    flat = channels.transpose(0, 1, 3, 2, 4).reshape(count, stations, rx, users * tx)
    for round in range(rounds + 1):
        signals = (channels @ beams[:, None, :, :, None])[..., 0]
        inverses = np.linalg.inv(np.eye(rx) + signals.swapaxes(2, 3) @ signals.conj())
        wanted = signals[samples, serving, everyone]
        filters = (inverses[samples, serving] @ wanted[..., None])[..., 0]
        errors = 1 - (wanted.conj() * filters).sum(axis=2).real
        if round == rounds:
            break
        weighted = filters * (weights / errors)[..., None]
        costs = (is_served[..., None] * weighted[:, None]).swapaxes(2, 3) @ filters[:, None].conj()
        priced = (costs @ flat).reshape(count, stations * rx, users, tx).swapaxes(1, 2)
        stacked = flat.reshape(count, stations * rx, users, tx).transpose(0, 2, 3, 1)
        values, vectors = np.linalg.eigh(stacked.conj() @ priced)
        targets = ((own @ vectors).conj() * weighted[..., None]).sum(axis=2)
        low, high = np.zeros((count, users, 1)), np.linalg.norm(targets, axis=2, keepdims=True) + 1e-300
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            is_over = (abs(targets / (values + middle)) ** 2).sum(axis=2, keepdims=True) > 1
            low, high = np.where(is_over, middle, low), np.where(is_over, high, middle)
        beams = (vectors @ (targets / (values + high))[..., None])[..., 0]
    return np.asarray(-(weights * np.log(errors)).sum(axis=1))


def main() -> None:
    samples = cellfp.draw("paper-mimo", {"drops": SAMPLES})
    channels, serving = samples.channels * np.sqrt(samples.max_power / samples.noise_power), samples.serving
    weights = np.random.default_rng(0).random(serving.shape)

    def many(name: str) -> Reals:
        return cellfp.solve_many(channels, serving, weights, algorithm=name, rounds=ROUNDS).f_o[:, -1]

    def each(name: str) -> Reals:
        problems = zip(channels[:FEW], serving, weights, strict=False)
        return np.array([cellfp.solve(*own, algorithm=name, rounds=ROUNDS).f_o[-1] for own in problems])

    works: dict[str, Callable[[], Any]] = {
        "fp, solve": lambda: each("fp"),
        "fp, solve_many": lambda: many("fp"),
        "wmmse, solve": lambda: each("wmmse"),
        "wmmse, solve_many": lambda: many("wmmse"),
        "wmmse, batched NumPy": lambda: numpy_wmmse(channels[:FEW], serving[:FEW], weights[:FEW], ROUNDS),
    }
    times, f_o = {name: list[Reals]() for name in works}, {}
    for _ in range(REPEATS + 1):
        for name, work in works.items():
            began = np.array([time.process_time(), time.perf_counter()])
            f_o[name] = work()
            times[name].append(
                (np.array([time.process_time(), time.perf_counter()]) - began) / len(f_o[name])
            )
    for name, own in times.items():
        cpu_s, wall_s = np.median(own[1:], axis=0)
        print(
            f"{name:22}{1e3 * cpu_s:6.1f} CPU ms a sample, {1 / wall_s:4.0f} a second, "
            f"f_o {f_o[name][:FEW].mean():.4f}"
        )


if __name__ == "__main__":
    main()
