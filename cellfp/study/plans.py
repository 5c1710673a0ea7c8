"""From a scenario's keys to the plan of one run."""

import math
from dataclasses import replace

from cellfp.agents.algorithms.registry import WITH_CODEBOOK, find_algorithm
from cellfp.agents.interface.algorithm import AnyAlgorithm
from cellfp.agents.mac.power_control import FULL_POWER, PowerControl
from cellfp.coordinator.protocol.plan import Plan
from cellfp.network.radio.drop import DropSpec
from cellfp.readers.arrays.codebooks import build_codebook
from cellfp.scenario import schema
from cellfp.scenario.options import options_of
from cellfp.study.inputs import Resolved
from cellfp.study.warnings.of_plans import check_sounding

STALENESS: dict[int | str, float | None] = {"barrier": None, "unbounded": math.inf}
MOST_CELLS_TRACED = 100  # beyond, the true f_o of each round would cost more than the round


def plan_for(scenario: schema.Scenario, inputs: Resolved, algorithm: str, code: bytes | None) -> Plan:
    """For the first drop."""
    scheduling, own_class = scenario.scheduling, find_algorithm(algorithm, False, code)
    codebook = (
        build_codebook(scenario.codebook, inputs.tx, scenario.seed) if algorithm in WITH_CODEBOOK else None
    )
    trace_every = scenario.record.trace_every
    if trace_every is None:
        trace_every = 1 if inputs.stations <= MOST_CELLS_TRACED else scenario.played_slots
    plan = Plan(
        drop=drop_spec(scenario, inputs, 0),
        algorithm=algorithm,
        slots=scenario.played_slots,
        warmup=scenario.warmup,
        rounds=_rounds(scenario, own_class),
        tolerance=scheduling.tolerance,
        backhaul=inputs.backhaul if scenario.faults else replace(inputs.backhaul, faults=[]),
        staleness=STALENESS.get(scheduling.staleness, scheduling.staleness),  # type: ignore[arg-type]
        proportional_fair=scheduling.weights == "proportional-fair",
        averaging=scheduling.averaging,
        shortlist=scheduling.shortlist,
        neighbours=scenario.backhaul.neighbours,
        time_budget_s=scheduling.time_budget,
        messages=scenario.messages,
        traffic=scenario.traffic,
        options=options_of(scenario, algorithm, own_class),
        codebook=codebook,
        code=code,
        common_start=_common_start(scenario),
        trace_every=trace_every,
        # Where that is cheap, always: the run can then be another study's control.
        records_stations=inputs.stations <= MOST_CELLS_TRACED
        or bool(scenario.faults and scenario.record.impact),
    )
    check_sounding(plan)
    plan.check_size(inputs.stations, inputs.users, inputs.rx, inputs.tx)
    return plan


def _common_start(scenario: schema.Scenario) -> PowerControl | None:
    if scenario.scheduling.start == "power-control":
        return PowerControl.of(dict(scenario)["uncoordinated"])
    return FULL_POWER if scenario.scheduling.start else None


def _rounds(scenario: schema.Scenario, algorithm: type[AnyAlgorithm]) -> int:
    """Rounds that repeat a decision matter only to faults that name one."""
    if algorithm.most_rounds is None or any(fault.round or fault.rounds for fault in scenario.faults):
        return scenario.scheduling.rounds
    return min(scenario.scheduling.rounds, algorithm.most_rounds)


def drop_spec(scenario: schema.Scenario, inputs: Resolved, drop: int) -> DropSpec:
    return DropSpec(inputs.givens[drop], scenario.seed, drop, scenario.layout, scenario.radio)
