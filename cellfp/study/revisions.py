"""Which saved work still counts.

A run is played again if its results have changed since, so no table mixes two.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from cellfp.agents.interface.algorithm import COMPENSATION, FULL_POWER_SNR_DB
from cellfp.agents.mac.power_control import FULL_POWER, PowerControl
from cellfp.coordinator.protocol.plan import Plan
from cellfp.network.radio.fading import has_time_axis
from cellfp.network.radio.settings import Radio
from cellfp.results.checkpoints import Checkpoint, Checkpoints

# What has changed its results beyond rounding, how often, and which runs it touches. Raise a number, or add a
# line, with any such change, and with any change to a state that is not migrated.
REVISIONS: dict[str, tuple[int, Callable[[Plan], bool]]] = {
    "local": (2, lambda plan: plan.algorithm == "local"),
    "pipelined": (2, lambda plan: plan.algorithm == "pipelined"),
    "pipelined in crowded cells": (1, lambda plan: plan.algorithm == "pipelined" and _may_be_crowded(plan)),
    "pipelined with files": (1, lambda plan: plan.algorithm == "pipelined" and plan.traffic.has_files),
    "NR rates": (1, lambda plan: plan.drop.radio.rates == "nr"),
    "NR grants": (1, lambda plan: plan.drop.radio.grants == "nr"),
    "retransmissions that wait for the downlink": (1, lambda plan: _waits_for_downlink(plan.drop.radio)),
    "delays on a file's time axis": (1, lambda plan: has_time_axis(plan.drop) and _takes_time(plan)),
    "overlapping faults": (
        1,
        lambda plan: len({f.kind for f in plan.backhaul.faults}) < len(plan.backhaul.faults),
    ),
    "one queue and one clock": (1, lambda plan: _depends_on_order_of_time(plan)),
    "the common start": (1, lambda plan: _has_another_start(plan)),
}


def revision_of(plan: Plan) -> str:
    """Empty for a run whose results are those of the first releases."""
    return ", ".join(f"{name} {number}" for name, (number, touches) in REVISIONS.items() if touches(plan))


def recovered(
    plans: Sequence[Plan], checkpoints: Checkpoints, warn: Callable[[str], None]
) -> Iterator[tuple[Plan, Checkpoint]]:
    """Where each run stands."""
    outdated: dict[str, int] = defaultdict(int)
    for number, plan in enumerate(plans):
        checkpoint = checkpoints.recover(number)
        if checkpoint is None:
            warn(f"the checkpoint of run {number} is damaged, so that run starts again.")
        elif checkpoint.slots_done and checkpoint.revision != revision_of(plan):
            checkpoints.forget(number)
            checkpoint, outdated[plan.algorithm] = None, outdated[plan.algorithm] + 1
        yield plan, checkpoint or Checkpoint()
    for algorithm, count in outdated.items():
        warn(
            f"this cellfp gives other results for {algorithm} than the one that began the run, "
            f"so {'its saved run is' if count == 1 else f'its {count:,} saved runs are'} played again."
        )


def keeps_work(plans: Sequence[Plan], checkpoints: Checkpoints) -> bool:
    return any(checkpoint.slots_done for _, checkpoint in recovered(plans, checkpoints, lambda _: None))


def _depends_on_order_of_time(plan: Plan) -> bool:
    """Whether a packet can be sent again, be missed, or outlast its slot's rounds."""
    backhaul, upsets = plan.backhaul, ("loss", "burst_loss", "corruption", "duplication")
    if not plan.algorithm_class().sends_decisions:
        return False
    if backhaul.faults or any(rule.values.get(name) for rule in backhaul.rules for name in upsets):
        return True
    if plan.is_real_time:
        return backhaul.compute_s >= plan.drop.radio.slot_s
    return bool(backhaul.deadline_s or (plan.time_budget_s and not backhaul.is_perfect))


def _has_another_start(plan: Plan) -> bool:
    """Earlier releases started at the default powers, and gave the start to `uncoordinated` too."""
    if plan.common_start is None or plan.is_real_time:
        return False
    if not plan.takes_start:
        return not plan.rounds or bool(plan.backhaul.faults)
    return plan.common_start not in (FULL_POWER, PowerControl(COMPENSATION, FULL_POWER_SNR_DB))


def _may_be_crowded(plan: Plan) -> bool:
    """Without the drop, the users of the cells that a station hears are known only for a whole layout."""
    drop, radio = plan.drop, plan.drop.radio
    is_laid_out = all(part is None for part in vars(replace(drop.given, weights=None)).values())
    hears_all = plan.neighbours is None and plan.backhaul.joins_sites and not radio.near_cells
    streams = 4 * radio.station_antennas * radio.subbands
    return not (is_laid_out and hears_all and drop.layout.users_per_cell <= streams)


def _waits_for_downlink(radio: Radio) -> bool:
    frame = radio.frame
    return radio.rates == "nr" and any(
        frame.first_granted_after(slot) > frame.first_knowing(slot, radio.grant_delay)
        for slot in range(frame.uplink_slots)
    )


def _takes_time(plan: Plan) -> bool:
    return bool(plan.drop.radio.grant_delay or plan.backhaul.takes_time)
