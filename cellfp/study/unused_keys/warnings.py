"""Which of the keys that the rules call unused are worth a warning."""

from collections.abc import Sequence

from cellfp.scenario.conflicts import is_changed
from cellfp.scenario.overrides import covers
from cellfp.study.unused_keys import backhaul, radio, scheduling
from cellfp.study.unused_keys.setups import Setup

# A key gets the reason of the first rule that names it.
RULES = (
    radio.by_model,
    radio.by_band,
    scheduling.by_keys,
    backhaul.by_sites,
    backhaul.by_links,
    backhaul.by_faults,
)
RULES_OF_PLANS = (radio.by_time, scheduling.by_algorithms, backhaul.by_algorithms)


def unused_key_warnings(setups: Sequence[Setup]) -> list[str]:
    """For each key that the user has changed, and that acts for no algorithm at any point of the sweep."""
    reasons, found = [_reasons(setup) for setup in setups], dict[str, str]()
    for key in dict.fromkeys(key for own in reasons for key in own):
        where_changed = [
            own for own, setup in zip(reasons, setups, strict=True) if is_changed(setup.scenario, key)
        ]
        if all(any(covers(name, key) for name in own) for own in where_changed):
            found |= next(({key: own[key]} for own in where_changed if key in own), {})
    if len({setup.scenario.scheduling.rounds for setup in setups}) == 1:
        found.pop("scheduling.rounds", None)  # a limit that is kept misleads nobody, unless it is swept
    return [
        f"{key} has no effect {reason}."
        for key, reason in found.items()
        if not any(covers(table, key) for table in found if table != key)
    ]


def _reasons(setup: Setup) -> dict[str, str]:
    reasons: dict[str, str] = {}
    for rule in RULES + RULES_OF_PLANS * bool(setup.plans):
        for key, reason in rule(setup):
            reasons.setdefault(key, reason)
    return reasons
