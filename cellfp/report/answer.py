"""One description of a study's answer. The terminal, the page, a notebook and LaTeX lay it out."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from cellfp.errors import InputError
from cellfp.report import tables
from cellfp.report.findings.convergence import fp_behind_sentences, settling, settling_sentences
from cellfp.report.findings.faults import fault_sentences, fault_tables
from cellfp.report.findings.gains import file_sentences, gain_sentences, joint_sentences
from cellfp.report.findings.no_backhaul import no_backhaul_sentences
from cellfp.report.findings.payoff import delay_series
from cellfp.report.findings.staleness import staleness_sentences
from cellfp.report.findings.topology import busiest_hop_sentences, topology_sentences
from cellfp.report.findings.verdicts import verdicts, volume_sentences
from cellfp.report.source import Source
from cellfp.report.text_table import Table
from cellfp.results.points import Point, outline, swept_keys, with_full_buffers
from cellfp.results.words import printable
from cellfp.study.warnings.caveats import as_sentence, caveats
from cellfp.study.warnings.findings import about_baseline

OF_COORDINATION = ("backhaul.preset", "messages.budget", "radio.reception")


class Answer(NamedTuple):
    title: str
    outline: str
    headline: str  # one sentence
    findings: list[str]  # without which that would be half an answer
    table: Table
    caveats: list[str]
    more_findings: list[str]
    more_tables: list[Table]


def answer(source: Source) -> Answer:
    summary, points = source.result.summary, source.points
    first, more = sentences(points, source.shown)
    alarms = list(map(as_sentence, about_baseline(summary["results"])))
    headline, *findings = alarms + first
    with suppress(InputError):  # the rest needs no table, and the figures report a damaged one
        findings += settling_sentences(settling(source), source.shown)
    if "fp" in source.algorithms:
        findings += [sentence for sentence in volume_sentences(points) if sentence not in first]
    findings += fp_behind_sentences(source)
    return Answer(
        printable(summary["title"].strip() or summary["name"]),
        outline(points),
        headline,
        findings + _stopping_sentences(summary),
        tables.overview(points),
        [caveat for caveat in caveats(summary, source.settings) if caveat not in alarms],
        [sentence for sentence in more if sentence not in findings],
        [*fault_tables(points), *tables.detailed_tables(points)],
    )


def sentences(points: Sequence[Point], shown: Point) -> tuple[list[str], list[str]]:
    """Those that answer the scenario's question, which its faults and its swept keys tell; and the others."""
    full = with_full_buffers(points)  # under files, the rates' log-utility follows what was offered
    ranks = verdicts(full, shown if shown in full else full[0]) if full else []
    gains, joint, files = gain_sentences(points), joint_sentences(points), file_sentences(points)
    pacing, paths = staleness_sentences(points, shown), topology_sentences(points, shown)
    if asked := pacing + paths + fault_sentences(points, shown):
        first = asked
    elif gains and (files or {*OF_COORDINATION} & {*swept_keys(points)}):
        first = gains + joint
    else:
        first = joint + ranks[: max(len(delay_series(full)) if full else 0, 1)] or files[:1]
    first = first + busiest_hop_sentences(points) * (not paths)
    every = [*ranks, *gains, *joint, *no_backhaul_sentences(points), *files]
    return first, [sentence for sentence in every if sentence not in first]


def _stopping_sentences(summary: Mapping[str, Any]) -> list[str]:
    """Whether `precision` or `drops` ended the study."""
    if not (precision := summary.get("precision")):
        return []
    drops, target = summary["results"][0]["drops"], precision["target"]
    widest = f"the widest 95% interval that it covers is ±{precision['widest_ci95']:.3g}"
    if any("upt_log_utility_by_drop" in entry for entry in summary["results"]):
        widest += ". With files, it judges by the log-utility of the users' throughput"
    if precision["reached"]:
        return [f"The precision of ±{target:g} was reached after {drops:,} drops: {widest}."]
    return [f"The precision of ±{target:g} was not reached within the limit of {drops:,} drops: {widest}."]
