"""One slot of `central` beside FP's 50 rounds: its CPU time, and its share of what a far longer search finds.

The networks are the paper's. Lognormal weights favour strong users. Fair ones are divided by each user's rate
under the mean interference, as proportional fairness would have them, and are harder.
"""

import time

import numpy as np

import cellfp
from cellfp.agents.algorithms.central import Search
from cellfp.base.arrays import Complexes, Integers, Reals
from cellfp.coordinator.protocol.plan import Plan
from cellfp.coordinator.protocol.run import Run
from cellfp.coordinator.runtimes.engine import play_slot
from cellfp.coordinator.runtimes.inline import Inline
from cellfp.network.radio.drop import DropSpec
from cellfp.network.radio.given import Given

SAMPLES, SEED, WEIGHT_SPREAD = 12, 7, 0.7
ROUNDS, LONG_RESTARTS = 50, 1000
Problem = tuple[Complexes, Integers, Reals]


def one_slot(problem: Problem, algorithm: str, seed: int = 0, **options: int) -> tuple[float, float]:
    """f_o and the CPU seconds of a run's second slot, since the first also sets the stations up."""
    channels, serving, weights = problem
    drop = DropSpec(Given(channels=channels[None], serving=serving, weights=weights), seed=seed)
    run, runtime = Run(Plan(drop, algorithm, 2, ROUNDS, options=options)), Inline()
    play_slot({0: run}, runtime)
    if isinstance(run.stations.director, Search):
        run.stations.director.schedules.clear()  # so that it starts from nothing, as in `solve`
    began = time.process_time()
    return play_slot({0: run}, runtime)[0]["weighted_sum_rate"], time.process_time() - began


def usual_rates(channels: Complexes, serving: Integers) -> Reals:
    """If each other cell had one of its users on the air."""
    gains, sizes = (np.abs(channels) ** 2).mean(axis=(2, 3)), np.bincount(serving)
    is_foreign = serving != np.arange(len(gains))[:, None]
    interference = (gains * is_foreign / sizes[serving]).sum(axis=1)
    return np.asarray(np.log1p(gains[serving, np.arange(len(serving))] / (1 + interference[serving])))


def compare(label: str, problems: list[Problem]) -> None:
    f_o = {"long": np.array([one_slot(own, "central", SEED, restarts=LONG_RESTARTS)[0] for own in problems])}
    times = {}
    for name in ("central", "priced", "fp"):
        f_o[name], seconds = np.array([one_slot(problem, name) for problem in problems]).T
        times[name] = np.median(seconds)
    best = np.max(list(f_o.values()), axis=0)
    for name, cpu_s in times.items():
        shares = f_o[name] / best
        print(
            f"{label:32}{name:9}{shares.mean():7.1%} of the best found, at least {shares.min():6.1%}; "
            f"{1e3 * cpu_s:5.1f} CPU ms, {cpu_s / times['fp']:4.1f} times FP's"
        )


def main() -> None:
    for scenario in ("paper-siso", "paper-mimo"):
        samples = cellfp.draw(scenario, {"drops": SAMPLES, "seed": SEED})
        channels = samples.channels * np.sqrt(samples.max_power / samples.noise_power)
        weights = np.random.default_rng(SEED).lognormal(0, WEIGHT_SPREAD, samples.serving.shape)
        problems = list(zip(channels, samples.serving, weights, strict=True))
        compare(f"{scenario}, lognormal weights", problems)
        compare(f"{scenario}, fair weights", [(h, s, w / usual_rates(h, s)) for h, s, w in problems])


if __name__ == "__main__":
    main()
