"""Unused keys of the traffic, the scheduling and the algorithms' own tables."""

from cellfp.agents.algorithms.registry import settings_tables
from cellfp.scenario.problems import shown
from cellfp.study.unused_keys.setups import Setup, Unused

WITHOUT_ROUNDS = "unless an algorithm has rounds"


def by_keys(setup: Setup) -> Unused:
    scenario, scheduling, codebook = setup.scenario, setup.scenario.scheduling, setup.scenario.codebook
    if not scenario.traffic.has_files:
        yield from ((key, 'unless traffic.kind is "ftp3"') for key in ("traffic.load", "traffic.file_bytes"))
    if scheduling.weights != "proportional-fair":
        yield "scheduling.averaging", "with fixed weights"
    if dict(scenario)["uncoordinated"].p0:
        yield "uncoordinated.full_power_snr", "beside uncoordinated.p0"
    if scheduling.start:
        yield "wmmse.start", "beside scheduling.start"
    if not any(":" in name for name in scheduling.algorithms):
        yield "options", "without an algorithm of your own"
    for table, (_, readers) in settings_tables().items():
        is_start = table == "uncoordinated" and scheduling.start == "power-control"
        if not ({*readers} & {*scheduling.algorithms} or is_start):
            yield table, f"unless {' or '.join(map(shown, readers))} runs"
    if codebook.kind not in ("dft", "random"):
        yield "codebook.size", 'unless codebook.kind is "dft" or "random"'
    if codebook.kind != "file":
        yield "codebook.variable", 'unless codebook.kind is "file"'
    if codebook.kind == "none":
        yield "codebook.search", "without codebook.kind"


def by_algorithms(setup: Setup) -> Unused:
    plans, faults = setup.plans, setup.scenario.faults
    if all(plan.is_real_time for plan in plans):
        yield "scheduling.rounds", WITHOUT_ROUNDS
        yield from ((f"faults.{place}.round", WITHOUT_ROUNDS) for place in range(len(faults)))
    if not any(plan.has_rounds for plan in plans):
        yield from ((key, WITHOUT_ROUNDS) for key in ("messages.threshold", "scheduling.time_budget"))
        yield from ((key, WITHOUT_ROUNDS) for key in ("scheduling.staleness", "coordinator"))
        yield from (
            (f"faults.{n}", WITHOUT_ROUNDS) for n, f in enumerate(faults) if f.kind == "coordinator-down"
        )
    if not any(plan.takes_start for plan in plans):
        yield from ((key, WITHOUT_ROUNDS) for key in ("scheduling.start", "scheduling.tolerance"))
        if "uncoordinated" not in setup.scenario.scheduling.algorithms:
            yield "uncoordinated", 'unless "uncoordinated" runs'
        if setup.scenario.scheduling.rounds and not any(fault.round or fault.rounds for fault in faults):
            yield "scheduling.rounds", WITHOUT_ROUNDS
    if not any(plan.feedback for plan in plans):
        for key in ("messages.feedback", "messages.channels"):
            yield key, "unless an algorithm sends feedback"
    if not any(plan.keeps_to_budget for plan in plans):
        yield "messages.budget", 'unless "pipelined" runs, or a Scheduler of your own that sends'
