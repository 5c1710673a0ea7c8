"""One slot of `central` beside FP's 50 rounds: its CPU time, and its share of what a far longer search finds.

The networks are the paper's. Lognormal weights favour strong users. Fair ones are divided by each user's rate
under the mean interference, as proportional fairness would have them, and are harder.
"""

import time

import numpy as np

import cellfp
from cellfp.base.arrays import Complexes, Integers, Reals
from cellfp.coordinator.protocol.plan import Plan
from cellfp.coordinator.protocol.run import Run
from cellfp.coordinator.runtimes.engine import play_slot
from cellfp.coordinator.runtimes.inline import Inline
from cellfp.network.radio.drop import DropSpec
from cellfp.network.radio.given import Given

SAMPLES, SEED, WEIGHT_SPREAD = 12, 7, 0.7
LONG_RESTARTS = 1000


def long_search(channels: Complexes, serving: Integers, weights: Reals) -> float:
    """With other draws than those of `solve`."""
    drop = DropSpec(Given(channels=channels[None], serving=serving, weights=weights), seed=SEED)
    run = Run(Plan(drop, "central", 1, 0, options={"restarts": LONG_RESTARTS}))
    return float(play_slot({0: run}, Inline())[0]["weighted_sum_rate"])


def usual_rates(channels: Complexes, serving: Integers) -> Reals:
    """If each other cell had one of its users on the air."""
    gains, sizes = (np.abs(channels) ** 2).mean(axis=(2, 3)), np.bincount(serving)
    is_foreign = serving != np.arange(len(gains))[:, None]
    interference = (gains * is_foreign / sizes[serving]).sum(axis=1)
    return np.asarray(np.log1p(gains[serving, np.arange(len(serving))] / (1 + interference[serving])))


def compare(label: str, problems: list[tuple[Complexes, Integers, Reals]]) -> None:
    f_o, times = {"long": [long_search(*problem) for problem in problems]}, {}
    for name in ("central", "priced", "fp"):
        cellfp.solve(*problems[0], algorithm=name)  # which loads its kernels
        began = time.process_time()
        f_o[name] = [cellfp.solve(*problem, algorithm=name).f_o[-1] for problem in problems]
        times[name] = (time.process_time() - began) / len(problems)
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
