"""What faults cost, against the control: the same run without them. Records stream, one slot at a time."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from cellfp.base.arrays import Integers, Reals
from cellfp.network.backhaul.faults import Fault
from cellfp.results.checkpoints import Checkpoints
from cellfp.results.entry import Impact
from cellfp.results.statistics import half_width_95, paired
from cellfp.scenario import schema
from cellfp.study.experiment import Case, Experiment
from cellfp.study.summary.delivered import merit, with_user_throughputs

MOST_STATIONS = 100  # in the table, beside one row for all others
MOST_NAMED = 10  # of the stations that lose, and of those that gain
LEAST_CHANGE, LEAST_IN_ONE_DROP = 0.01, 0.1  # of a station's rate, for it to count among those
# The losers have recovered once their rate over so many slots is within this share of the control's.
RECOVERY_SLOTS, RECOVERED = 5, 0.05


class Episode(NamedTuple):
    """Faults that cannot be told apart: they overlap, or some strike at random."""

    faults: list[int]
    slots: range


def has_impact(case: Case, checkpoints: Checkpoints) -> bool:
    """An earlier release did not record the stations' rates."""
    return bool(case.control) and all("station_mbps" in next(checkpoints.records(run)) for run in case.runs)


def impact_rows(case: Case, checkpoints: Checkpoints) -> Iterator[tuple[int, int, int | None, float, float]]:
    """Drop, slot, station and both rates. A large network's least changed stations are summed, as None."""
    listed: Integers = np.arange(case.inputs.stations)
    if len(listed) > MOST_STATIONS:
        changes = (
            rates[0] - rates[1]
            for drop in range(len(case.runs))
            for rates in islice(_rates(case, drop, checkpoints), case.point.scenario.warmup, None)
        )
        listed = np.sort(np.argsort(-np.abs(sum(changes)), kind="stable")[:MOST_STATIONS])
    others = np.setdiff1d(np.arange(case.inputs.stations), listed)
    for drop in range(len(case.runs)):
        for slot, rates in enumerate(_rates(case, drop, checkpoints)):
            for station, (own, control) in zip(listed.tolist(), rates[:, listed].T.tolist(), strict=True):
                yield drop, slot, station, own, control
            if len(others):
                own, control = rates[:, others].sum(axis=1).tolist()
                yield drop, slot, None, own, control


def impact(case: Case, experiment: Experiment, checkpoints: Checkpoints) -> Impact:
    """For an entry of the summary."""
    assert case.control
    plan = experiment.plans[case.runs[0]]
    episodes = episodes_of(plan.backhaul.faults, plan.counted)
    sums = np.zeros((len(episodes), len(case.runs), 2, case.inputs.stations))
    for drop in range(len(case.runs)):
        for slot, rates in enumerate(_rates(case, drop, checkpoints)):
            for place, episode in enumerate(episodes):
                if slot in episode.slots:
                    sums[place, drop] += rates / len(episode.slots)
    described = []
    next_starts = [*(episode.slots.start for episode in episodes), plan.slots][1:]
    for episode, means, until in zip(episodes, sums, next_starts, strict=True):
        losers, gainers = _changed_stations(means)
        after = range(episode.slots.stop, until)
        described.append(
            {
                "faults": [
                    _named(plan.backhaul.faults[at], case.point.scenario.faults[at]) for at in episode.faults
                ],
                "first_slot": episode.slots[0],
                "last_slot": episode.slots[-1],
                "network": _change(*means.sum(axis=2).T),
                **{f"{name}_count": len(own) for name, own in (("loser", losers), ("gainer", gainers))},
                "losers": losers[:MOST_NAMED],
                "gainers": gainers[:MOST_NAMED],
                "recovery": _recovery(case, checkpoints, losers, means, after) if losers and after else None,
            }
        )
    plans = experiment.plans
    own, control = (
        [merit(plans[run], with_user_throughputs(plans[run], checkpoints.outcome(run))) for run in side.runs]
        for side in (case, case.control)
    )
    return {"log_utility": paired(own, control), "episodes": described}


def episodes_of(faults: Sequence[Fault], counted: range) -> list[Episode]:
    """Each with its counted slots alone, so a fault that ends within the warm-up has none.

    One that strikes at random, or draws its length, has all the slots in which it could hold.
    """
    is_random, episodes = any(fault.probability is not None for fault in faults), list[Episode]()
    for place, fault in sorted(enumerate(faults), key=lambda pair: pair[1].slot):
        end = counted.stop if fault.probability is not None else min(fault.end(fault.slot)[0], counted.stop)
        own = Episode([place], range(max(fault.slot, counted.start), max(int(end), fault.slot + 1)))
        if 0 in (fault.slots, fault.rounds, fault.probability) or not own.slots:
            continue
        if episodes and (is_random or own.slots.start < episodes[-1].slots.stop):
            earlier = episodes.pop()
            both = range(earlier.slots.start, max(earlier.slots.stop, own.slots.stop))
            own = Episode([*earlier.faults, place], both)
        episodes.append(own)
    return episodes


def _rates(case: Case, drop: int, checkpoints: Checkpoints) -> Iterator[Reals]:
    """For each slot (2, stations): with the faults, and without."""
    assert case.control
    for pair in zip(*(checkpoints.records(side.runs[drop]) for side in (case, case.control)), strict=True):
        yield np.frombuffer(pair[0]["station_mbps"] + pair[1]["station_mbps"]).reshape(2, -1)


def _named(fault: Fault, written: schema.Fault) -> dict[str, Any]:
    rule, hop = fault.rule, getattr(written, "hop", None)
    changed = (
        [*rule.values, *["delays"] * bool(rule.delays_s), *["preset"] * bool(rule.preset)] if rule else []
    )
    return {
        "kind": fault.kind,
        "station": fault.station,
        "is_random": fault.probability is not None,
        "keys": changed,
        "hop": hop and list(map(str, hop)),
        "scale_db": fault.scale_db or None,
        "mean_slots": fault.mean_slots,
    }


def _change(own: Reals, control: Reals) -> dict[str, Any]:
    """From each drop's mean rates. The interval is that of the ratio of the means, to first order."""
    share = float(own.mean() / control.mean() - 1) if control.any() else 0.0
    counts = (own > 0) | (control > 0)  # a drop in which a cell has no users is no evidence
    scale = control[counts].mean() if control.any() else 1
    spread = half_width_95(((own - (1 + share) * control)[counts] / scale).tolist())
    return {"share": share, "ci95": spread, "mbps": float((own - control).mean())}


def _changed_stations(means: Reals) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """Those that clearly lose, and those that clearly gain; the largest change first."""
    changes = ({"station": station, **_change(*own)} for station, own in enumerate(means.transpose(2, 1, 0)))
    clear = [
        own
        for own in sorted(changes, key=lambda own: -abs(own["share"]))
        if abs(own["share"]) > (LEAST_IN_ONE_DROP if own["ci95"] is None else max(own["ci95"], LEAST_CHANGE))
    ]
    return [own for own in clear if own["share"] < 0], [own for own in clear if own["share"] > 0]


def _recovery(
    case: Case, checkpoints: Checkpoints, losers: list[dict[str, Any]], means: Reals, after: range
) -> dict[str, Any]:
    """In slots, of the drops in which it came before the next fault or the end."""
    stations, found = [own["station"] for own in losers], []
    lost = -_change(*means[:, :, stations].sum(axis=2).T)["share"]
    for drop in range(len(case.runs)):
        later = islice(_rates(case, drop, checkpoints), after.start, after.stop)
        rates = np.array([own[:, stations].sum(axis=1) for own in later])
        margins = rates[:, 0] - (1 - min(RECOVERED, lost / 2)) * rates[:, 1]
        is_back = np.convolve(margins, np.ones(min(RECOVERY_SLOTS, len(after))), "valid") >= 0
        found += is_back.nonzero()[0][:1].tolist()
    slots = float(np.mean(found)) if found else None
    return {
        "slots": slots,
        "ci95": half_width_95(found),
        "fewest_slots": min(found, default=None),
        "most_slots": max(found, default=None),
        "drops": len(found),
        "drops_without": len(case.runs) - len(found),
        "slots_watched": len(after),
    }
