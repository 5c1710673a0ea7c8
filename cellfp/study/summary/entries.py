"""summary.json. It holds no wall time, so the same scenario and seed give the same file on every runtime."""

import hashlib
import tomllib
from collections import Counter
from itertools import groupby
from typing import Any, cast

import numpy as np

import cellfp
from cellfp.agents.messages.volume import PARTS
from cellfp.coordinator.protocol.migrations import with_all_parts
from cellfp.coordinator.protocol.plan import Plan
from cellfp.coordinator.protocol.slot import NO_ROUNDS
from cellfp.coordinator.protocol.tally import SUMMED
from cellfp.network.backhaul.taps.ledger import LINK_COLUMNS
from cellfp.results.checkpoints import Checkpoints, Outcome
from cellfp.results.columns import LOAD_COLUMNS
from cellfp.results.entry import Entry, Paired
from cellfp.results.files import FORMAT
from cellfp.results.statistics import half_width_95, log_utility, merits, paired, starved_mbps
from cellfp.scenario.loading import dump_scenario
from cellfp.scenario.overrides import dotted
from cellfp.study.experiment import Case, Experiment
from cellfp.study.summary.coherence import subband_over_coherence
from cellfp.study.summary.cost import cost
from cellfp.study.summary.delivered import delivered, merit, with_user_throughputs
from cellfp.study.summary.gains import gains, share_of_lead
from cellfp.study.summary.halves import gain_by_half
from cellfp.study.summary.impact import has_impact, impact
from cellfp.study.summary.precision import precision_reached
from cellfp.study.summary.starving import starving
from cellfp.study.warnings.caveats import caveats
from cellfp.study.warnings.findings import findings

Figures = dict[str, Any]  # some of an entry's
TOTALS = (*SUMMED, "warmup_rounds")


def summarise(experiment: Experiment, checkpoints: Checkpoints) -> dict[str, Any]:
    entries: list[Entry] = []
    for _, cases in groupby(experiment.cases, lambda case: case.point_number):
        entries += _entries_at_a_point(list(cases), experiment, checkpoints)
    _compare(entries)
    _compare_receptions(entries, experiment, checkpoints)
    summary: dict[str, Any] = {
        "format": FORMAT,
        "cellfp": cellfp.__version__,
        "name": experiment.loaded.name,
        "title": experiment.scenario.title,
        "warnings": [*experiment.warnings, *findings(entries)],
        "caveats": [],
        **experiment.provenance(),
        **precision_reached(experiment, entries),
        "results": entries,
    }
    settings = dict(dotted(tomllib.loads(dump_scenario(experiment.scenario))))
    return summary | {"caveats": caveats(summary, settings)}


def _entries_at_a_point(cases: list[Case], experiment: Experiment, checkpoints: Checkpoints) -> list[Entry]:
    plans = {case.algorithm: [experiment.plans[run] for run in case.runs] for case in cases}

    # Only these are kept, since a large network's outcomes are large.
    central = next((name for name, own in plans.items() if own[0].sees_all), None)
    silent = {
        case.algorithm: _outcomes(case, experiment, checkpoints)
        for case in cases
        if not plans[case.algorithm][0].algorithm_class().sends_decisions and case.algorithm != central
    }
    baseline = max(silent, key=lambda name: sum(map(merit, plans[name], silent[name])), default=None)
    base = next((case for case in cases if case.algorithm == baseline), cases[0])
    reference = silent.get(base.algorithm) or _outcomes(base, experiment, checkpoints)
    entries, starved = [], []
    for case in cases:
        own = plans[case.algorithm]
        outcomes = silent.get(case.algorithm) or _outcomes(case, experiment, checkpoints)
        entries.append(entry := _entry(case, own, outcomes))
        references = ({baseline, "local"} & silent.keys()) - {case.algorithm}
        over = {name: gains(outcomes, theirs) for name, theirs in silent.items() if name in references}
        entry["baseline"], entry["reference"] = baseline, central
        entry["gain_over_baseline"], entry["gain_over_local"] = over.get(baseline or ""), over.get("local")
        entry["impact"] = impact(case, experiment, checkpoints) if has_impact(case, checkpoints) else None
        if name := own[0].algorithm_class().display_name:
            entry["display_name"] = name
        entry["gain_by_half"] = {} if case is base else gain_by_half(own[0], outcomes, reference)
        if baseline and case.algorithm not in silent:
            starved.append(starving(base, reference, outcomes))
    by_drop = {entry["algorithm"]: merits(entry) for entry in entries}
    for entry in entries:
        entry["share_of_central"] = (
            share_of_lead(merits(entry), by_drop[central], by_drop[baseline])
            if central and baseline
            else None
        )
        entry["baseline_starves"] = max(filter(None, starved), key=lambda own: own["share"], default=None)
    return entries


def _outcomes(case: Case, experiment: Experiment, checkpoints: Checkpoints) -> list[Outcome]:
    return [with_user_throughputs(experiment.plans[run], checkpoints.outcome(run)) for run in case.runs]


def _compare_receptions(entries: list[Entry], experiment: Experiment, checkpoints: Checkpoints) -> None:
    """Joint reception against the baseline of separate cells, on which the backhaul has no effect."""

    def conditions(case: Case) -> str:
        return case.point.scenario.model_dump_json(exclude={"backhaul": True, "radio": {"reception"}})

    pairs = list(zip(experiment.cases, entries, strict=True))
    joint = [(case, entry) for case, entry in pairs if entry["stations"] < entry["cells"]]
    separate = {
        conditions(case): case
        for case, entry in (pairs if joint else ())
        if entry["stations"] == entry["cells"] and entry["baseline"] == case.algorithm
    }
    for case, entry in joint:
        if reference := separate.get(conditions(case)):
            entry["gain_over_cells"] = gains(
                *(_outcomes(c, experiment, checkpoints) for c in (case, reference))
            )


def _entry(case: Case, plans: list[Plan], outcomes: list[Outcome]) -> Entry:
    scenario, inputs, plan = case.point.scenario, case.inputs, plans[0]
    slots = scenario.slots * len(outcomes)
    totals = {name: sum(outcome["totals"].get(name, 0) for outcome in outcomes) for name in TOTALS}
    stop_reasons = sum((Counter(outcome["stop_reasons"]) for outcome in outcomes), Counter[str]())
    if not plan.has_rounds:
        totals |= {"rounds": 0, "warmup_rounds": 0, "traced_rounds": 0, "f_o_falls": 0}
        stop_reasons = Counter({NO_ROUNDS: slots})
    figures = {
        "algorithm": case.algorithm,
        "sweep": case.point.values,
        "point": case.point_number,
        "drops": len(outcomes),
        "slots": scenario.slots,
        "warmup": scenario.warmup,
        "warmup_rounds": totals["warmup_rounds"],
        "stations": inputs.stations,
        "cells": inputs.cells,
        "users": inputs.users,
        "station_antennas": inputs.rx,
        "user_antennas": inputs.tx,
        "bits": scenario.messages.bits,
        "subband_over_coherence": subband_over_coherence(plan.drop),
        **_rates(outcomes, starved_mbps(scenario.radio.bandwidth)),
        **_load(outcomes, scenario.radio.uplink_hz / 1e6, inputs.cells),
        **delivered(outcomes),
        "rounds": totals["rounds"],
        "rounds_per_slot": totals["rounds"] / slots,
        "stop_reasons": dict(sorted(stop_reasons.items())),
        "decision_time_s": totals["decision_time_s"] / slots,
        "f_o_falls": totals["f_o_falls"],
        "traced_rounds": totals["traced_rounds"],
        "tolerance_shortfall": _ratio(totals["shortfall"], totals["sampled_slots"]),
        "stale_view_share": _ratio(totals["stale_views"], totals["views"]),
        "view_age_rounds": _ratio(totals["view_ages"], totals["views"]),
        **_volume(outcomes, plan, totals["rounds"], slots),
        **cost(plans, outcomes),
        "budget_mbps": scenario.messages.budget and scenario.messages.budget / 1e6,
        "control_messages": totals["control_messages"],
        "control_bytes": totals["control_bytes"],
        "digest": hashlib.blake2b(
            "".join(o["digest"] for o in outcomes).encode(), digest_size=16
        ).hexdigest(),
    }
    return cast(Entry, figures)


def _rates(outcomes: list[Outcome], floor_mbps: float) -> Figures:
    rates = [outcome["rate_mbps"] for outcome in outcomes]
    utilities = [log_utility(drop, floor_mbps) for drop in rates]
    sums = [float(drop.sum()) for drop in rates]
    return {
        "log_utility": float(np.mean(utilities)),
        "log_utility_ci95": half_width_95(utilities),
        "log_utility_by_drop": utilities,
        "rate_p5_mbps": float(np.percentile(np.concatenate(rates), 5)),
        "rate_p5_mbps_by_drop": [float(np.percentile(drop, 5)) for drop in rates],
        "rate_p10_mbps": float(np.percentile(np.concatenate(rates), 10)),
        "rate_p10_mbps_by_drop": [float(np.percentile(drop, 10)) for drop in rates],
        "sum_rate_mbps": float(np.mean(sums)),
        "sum_rate_mbps_by_drop": sums,
        "starved_users": int((np.concatenate(rates) < floor_mbps).sum()),
        "starved_below_mbps": floor_mbps,
    }


def _load(outcomes: list[Outcome], uplink_mhz: float, cells: int) -> Figures:
    """Spectral efficiencies are in bit/s/Hz, over the uplink's time. Earlier releases measured no load."""
    rates = [outcome["rate_mbps"] for outcome in outcomes]
    return {
        "spectral_efficiency": float(np.sum(rates) / (len(rates) * cells * uplink_mhz)),
        "spectral_efficiency_p5": float(np.percentile(rates, 5) / uplink_mhz),
    } | {
        name: float(np.mean([o[name] for o in outcomes])) if all(name in o for o in outcomes) else None
        for name in LOAD_COLUMNS["stations"]
    }


def _volume(outcomes: list[Outcome], plan: Plan, rounds: float, slots: int) -> Figures:
    links = len(outcomes[0]["links"])
    totals = np.sum([outcome["links"][:, 2:].sum(axis=0) for outcome in outcomes], axis=0)
    counts = dict(zip(LINK_COLUMNS, totals.tolist(), strict=True))
    volume = np.sum([with_all_parts(outcome["volume"]) for outcome in outcomes], axis=0).tolist()
    sizes, scalars = (dict(zip(PARTS, row, strict=True)) for row in volume)
    if plan.has_no_barrier:  # stations play different numbers of rounds, and only the packets show how many
        rounds = ((counts["sent"] - counts["retransmitted"]) / max(links, 1) - slots) / (
            1 + bool(plan.feedback)
        )
    decisions = rounds + slots  # a slot's opening sends one too
    # A time budget can end a slot between a round's feedback and its decision. Only the packets show that.
    phases = (counts["sent"] - counts["retransmitted"]) / max(links, 1)
    if scalars["H"]:  # each sounding's channels are a packet too
        phases -= len(outcomes) * sum(slot % plan.drop.radio.sounding_slots == 0 for slot in plan.counted)
    feedbacks = max(phases - decisions, rounds, 1)
    per_round = (scalars["s"] + scalars["V"]) / decisions + (
        scalars["Y"] + scalars["A"] + scalars["d"]
    ) / feedbacks
    return {
        "links": links,
        "bytes_sent": counts.pop("bytes"),
        "scalars_sent": sum(scalars.values()),
        **{f"messages_{fate}": count for fate, count in counts.items()},
        "bytes_by_part": sizes,
        "scalars_by_part": scalars,
        "scalars_per_link_round": _ratio(per_round, links),
        "channel_scalars_per_slot": float(np.mean([o["channel_scalars_per_slot"] for o in outcomes])),
    }


def _compare(entries: list[Entry]) -> None:
    """Each entry against WMMSE and the first algorithm at its point, and against its sweep's first point."""
    wmmse = {entry["point"]: entry for entry in entries if entry["algorithm"] == "wmmse"}
    first_algorithms: dict[int, Entry] = {}
    first_points: dict[tuple[str, ...], Entry] = {}
    for entry in entries:
        rival = wmmse.get(entry["point"])
        entry["bytes_vs_wmmse"] = _ratio(entry["bytes_sent"], rival["bytes_sent"] if rival else 0)
        entry["scalars_vs_wmmse"] = _ratio(entry["scalars_sent"], rival["scalars_sent"] if rival else 0)
        first = first_algorithms.setdefault(entry["point"], entry)
        entry["log_utility_vs_first_algorithm"] = (
            None if first is entry else {"algorithm": first["algorithm"], **_paired(entry, first)}
        )
        first = first_points.setdefault((entry["algorithm"], *entry["sweep"]), entry)
        entry["log_utility_vs_first_point"] = (
            None if first is entry else {"point": first["point"], **_paired(entry, first)}
        )


def _paired(entry: Entry, reference: Entry) -> Paired:
    return paired(entry["log_utility_by_drop"], reference["log_utility_by_drop"])


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None
