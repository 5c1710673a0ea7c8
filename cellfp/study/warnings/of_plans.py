"""What is amiss only for some algorithms' classes or files, and so shows only in plans."""

import math
from collections.abc import Iterator, Sequence

from cellfp.coordinator.protocol.plan import Plan
from cellfp.errors import InputError
from cellfp.keys.units import DURATION
from cellfp.network.radio.fading import has_time_axis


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
