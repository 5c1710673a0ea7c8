"""Whether the baseline starves many users, which makes any gain over it look large."""

from collections.abc import Iterator, Sequence

import numpy as np

from cellfp.base.arrays import Reals
from cellfp.results.checkpoints import Outcome
from cellfp.results.entry import Starving
from cellfp.results.statistics import starved_mbps
from cellfp.scenario.algorithms import BUILT_IN
from cellfp.study.experiment import Case

NEXT_TO_NOTHING = 0.01  # of the rival's mean rate
MANY_MORE, MANY = 0.1, 0.2  # of the users: more than under the rival, and whatever the rival does
RADIO_KEYS = ("radio.max_power", "radio.noise", "layout.spacing")


def starving(case: Case, outcomes: Sequence[Outcome], rivals: Sequence[Outcome]) -> Starving | None:
    """Of the baseline's case and outcomes, beside those of an algorithm that is compared with it."""
    scenario = case.point.scenario
    own, theirs = _rates(outcomes), _rates(rivals)
    if not (len(own) and len(theirs)):
        return None
    floor = starved_mbps(scenario.radio.bandwidth)
    limit = max(floor, NEXT_TO_NOTHING * float(theirs.mean()))
    is_alone = (own < limit).mean() - (theirs < limit).mean() >= MANY_MORE
    # Fixed weights leave most users out under any algorithm.
    if not is_alone and ((own < floor).mean() < MANY or scenario.scheduling.weights == "fixed"):
        return None
    limit = limit if is_alone else floor
    keys = list(_suspects(case)) or (["channels"] if scenario.channels.file else list(RADIO_KEYS))
    return {"share": float((own < limit).mean()), "below_mbps": limit, "likely_keys": keys}


def _rates(outcomes: Sequence[Outcome]) -> Reals:
    return np.concatenate([outcome.get("user_upt_mbps", outcome["rate_mbps"]) for outcome in outcomes])


def _suspects(case: Case) -> Iterator[str]:
    """The baseline's own settings that the scenario changes, and what else keeps users from their turn."""
    scenario, inputs = case.point.scenario, case.inputs
    if table := getattr(scenario, case.algorithm, None):
        keys = table.model_dump()
        for key in keys:  # one at a time, since a default can depend on another key
            others = {other: value for other, value in keys.items() if other != key}
            if table.model_validate(others).model_dump() != keys:
                yield f"{case.algorithm}.{key}"
    if case.algorithm not in BUILT_IN:
        yield from (f"options.{key}" for key in scenario.options)
    if scenario.scheduling.weights == "fixed":
        yield "scheduling.weights"
    # A turn is a stream on a subband in a slot. Strong users take several before the weakest has one.
    elif scenario.slots * scenario.radio.subbands * inputs.rx * inputs.stations < 4 * inputs.users:
        yield "slots"
    if scenario.faults:
        yield "faults"
