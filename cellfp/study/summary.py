"""summary.json. It holds no wall time, so the same scenario and seed give the same file on every runtime."""

import hashlib
from collections import Counter
from typing import Any

import numpy as np

import cellfp
from cellfp.network.backhaul.ledger import LINK_COLUMNS, PARTS
from cellfp.results.checkpoints import Checkpoints, Outcome
from cellfp.results.files import FORMAT
from cellfp.results.statistics import STARVED_MBPS, half_width_95, log_utility, paired
from cellfp.study.experiment import Case, Experiment
from cellfp.study.precision import precision_reached

Entry = dict[str, Any]


def summarise(experiment: Experiment, checkpoints: Checkpoints) -> dict[str, Any]:
    entries = [_entry(case, [checkpoints.outcome(run) for run in case.runs]) for case in experiment.cases]
    _compare(entries)
    return {
        "format": FORMAT,
        "cellfp": cellfp.__version__,
        "name": experiment.loaded.name,
        "title": experiment.scenario.title,
        "warnings": experiment.warnings,
        **experiment.provenance(),
        **precision_reached(experiment, entries),
        "results": entries,
    }


def _entry(case: Case, outcomes: list[Outcome]) -> Entry:
    scenario, inputs = case.point.scenario, case.inputs
    slots = scenario.slots * len(outcomes)
    totals = {name: sum(outcome["totals"][name] for outcome in outcomes) for name in outcomes[0]["totals"]}
    stop_reasons = sum((Counter(outcome["stop_reasons"]) for outcome in outcomes), Counter[str]())
    return {
        "algorithm": case.algorithm,
        "sweep": case.point.values,
        "point": case.point_number,
        "drops": len(outcomes),
        "slots": scenario.slots,
        "stations": inputs.stations,
        "users": inputs.users,
        "station_antennas": inputs.rx,
        "user_antennas": inputs.tx,
        "bits": scenario.messages.bits,
        **_rates(outcomes),
        "rounds": totals["rounds"],
        "rounds_per_slot": totals["rounds"] / slots,
        "stop_reasons": dict(sorted(stop_reasons.items())),
        "decision_time_s": totals["decision_time_s"] / slots,
        "f_o_falls": totals["f_o_falls"],
        "traced_rounds": totals["traced_rounds"],
        "stale_view_share": _ratio(totals["stale_views"], totals["views"]),
        "view_age_rounds": _ratio(totals["view_ages"], totals["views"]),
        **_volume(outcomes, totals["rounds"], slots),
        "control_messages": totals["control_messages"],
        "control_bytes": totals["control_bytes"],
        "digest": hashlib.blake2b(
            "".join(o["digest"] for o in outcomes).encode(), digest_size=16
        ).hexdigest(),
    }


def _rates(outcomes: list[Outcome]) -> Entry:
    rates = [outcome["rate_mbps"] for outcome in outcomes]
    utilities = [log_utility(drop) for drop in rates]
    sums = [float(drop.sum()) for drop in rates]
    return {
        "log_utility": float(np.mean(utilities)),
        "log_utility_ci95": half_width_95(utilities),
        "log_utility_by_drop": utilities,
        "rate_p10_mbps": float(np.percentile(np.concatenate(rates), 10)),
        "rate_p10_mbps_by_drop": [float(np.percentile(drop, 10)) for drop in rates],
        "sum_rate_mbps": float(np.mean(sums)),
        "sum_rate_mbps_by_drop": sums,
        "starved_users": int((np.concatenate(rates) < STARVED_MBPS).sum()),
    }


def _volume(outcomes: list[Outcome], rounds: int, slots: int) -> Entry:
    links = len(outcomes[0]["links"])
    totals = np.sum([outcome["links"][:, 2:].sum(axis=0) for outcome in outcomes], axis=0)
    counts = dict(zip(LINK_COLUMNS, totals.tolist(), strict=True))
    volume = np.sum([outcome["volume"] for outcome in outcomes], axis=0).tolist()
    sizes, scalars = (dict(zip(PARTS, row, strict=True)) for row in volume)
    decisions = rounds + slots  # a slot's opening sends one too
    # A time budget can end a slot between a round's feedback and its decision. Only the packets show that.
    phases = (counts["sent"] - counts["retransmitted"]) / max(links, 1)
    feedbacks = max(phases - decisions, rounds, 1)
    per_round = (scalars["s"] + scalars["V"]) / decisions + (scalars["Y"] + scalars["d"]) / feedbacks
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
        utilities, baseline = entry["log_utility_by_drop"], wmmse.get(entry["point"])
        for measure in ("bytes", "scalars"):
            sent = f"{measure}_sent"
            entry[f"{measure}_vs_wmmse"] = baseline and _ratio(entry[sent], baseline[sent])
        references = {
            "algorithm": first_algorithms.setdefault(entry["point"], entry),
            "point": first_points.setdefault((entry["algorithm"], *entry["sweep"]), entry),
        }
        for kind, reference in references.items():
            difference = {kind: reference[kind], **paired(utilities, reference["log_utility_by_drop"])}
            entry[f"log_utility_vs_first_{kind}"] = None if reference is entry else difference


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None
