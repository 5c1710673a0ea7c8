"""Keys whose effect depends on the algorithms' classes or on the files, and so shows only in plans."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from cellfp.coordinator.protocol.plan import Plan
from cellfp.errors import InputError
from cellfp.keys.units import DURATION
from cellfp.network.radio.fading import has_time_axis, is_static

ROUNDS = "unless an algorithm has rounds"


class _Key(NamedTuple):
    name: str
    is_set: Callable[[Plan], object]
    acts: Callable[[Plan], object]
    reason: str


KEYS = [
    _Key(
        "radio.grant_delay",
        lambda plan: plan.drop.radio.grant_delay,
        lambda plan: (
            plan.drop.radio.doppler_hz or has_time_axis(plan.drop) or plan.is_real_time or plan.counts_bits
        ),
        "without radio.user_speed",
    ),
    _Key(
        "radio.sounding_interval",
        lambda plan: plan.drop.radio.sounding_slots > plan.drop.radio.frame.uplink_slots,
        lambda plan: _is_measured_anew(plan) or plan.sends_channels or plan.drop.radio.rates == "nr",
        "on channels that never change and are known exactly",
    ),
    _Key(
        "radio.prediction",
        lambda plan: plan.drop.radio.prediction != "none",
        lambda plan: _is_measured_anew(plan),
        "without radio.user_speed or radio.estimation_error",
    ),
    _Key(
        "messages.feedback",
        lambda plan: plan.messages.feedback != "receivers",
        lambda plan: plan.feedback,
        "unless an algorithm sends feedback",
    ),
    _Key(
        "messages.channels",
        lambda plan: plan.messages.channels != "free",
        lambda plan: plan.feedback,
        "unless an algorithm sends feedback",
    ),
    _Key(
        "messages.budget",
        lambda plan: plan.messages.budget,
        lambda plan: plan.keeps_to_budget,
        'unless "pipelined" runs, or a Scheduler of your own that sends',
    ),
    _Key("messages.threshold", lambda plan: plan.messages.threshold, lambda plan: plan.has_rounds, ROUNDS),
    _Key("scheduling.start", lambda plan: plan.common_start, lambda plan: plan.takes_start, ROUNDS),
    _Key(
        "scheduling.tolerance", lambda plan: plan.tolerance, lambda plan: plan.has_rounds or plan.code, ROUNDS
    ),
    _Key("scheduling.time_budget", lambda plan: plan.time_budget_s, lambda plan: plan.has_rounds, ROUNDS),
]


def check_sounding(plan: Plan) -> None:
    radio = plan.drop.radio
    whole_s = radio.frame.between_s(0, radio.sounding_slots)
    if radio.sounding_interval and not math.isclose(radio.sounding_interval, whole_s):
        raise InputError(
            f"radio.sounding_interval: {DURATION.format(radio.sounding_interval)} is no whole number of "
            f"{'periods of radio.tdd' if radio.tdd else 'slots'}. Write a multiple of "
            f'"{DURATION.format(radio.frame.between_s(0, radio.frame.uplink_slots))}".'
        )
    jumps = radio.fading == "per-slot" or (has_time_axis(plan.drop) and not radio.doppler_hz)
    if radio.prediction != "none" and jumps:
        raise InputError(
            "radio.prediction: it extrapolates a channel that fades with radio.user_speed, but here each "
            "slot has its own. Remove it or radio.fading, or give the speed of a file's users."
        )


def plan_warnings(plans: Sequence[Plan]) -> Iterator[str]:
    """A key is idle only if it is so for every algorithm, at every point of the sweep."""
    for name, is_set, acts, reason in KEYS:
        if any(map(is_set, plans)) and not any(map(acts, plans)):
            yield f"{name} has no effect {reason}."
    for plan in plans:
        if plan.feedback not in (None, plan.messages.feedback):
            yield (
                f"{plan.algorithm} gets receivers, not prices. To send prices, read them with "
                "cell.prices(heard), and set reads_prices = True on the class."
            )
        if plan.drop.radio.fading == "per-slot" and plan.has_rounds and plan.backhaul.has_delays:
            yield (
                'with radio.fading = "per-slot", a decision meets the channels of its own slot, however '
                "long it waited. To give waiting its price, use radio.user_speed in its place."
            )
        if plan.is_real_time and plan.shortlist:
            yield f"scheduling.shortlist has no effect on {plan.algorithm}, which considers all users."


def _is_measured_anew(plan: Plan) -> bool:
    return not is_static(plan.drop) or plan.drop.radio.has_estimation_error
