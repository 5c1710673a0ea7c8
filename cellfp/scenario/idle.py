"""Keys that have no effect under the scenario's other settings. These warn, so that --set stays handy."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from cellfp.agents.registry import settings_tables
from cellfp.scenario.conflicts import is_changed, link_settings
from cellfp.scenario.overrides import covers
from cellfp.scenario.problems import shown
from cellfp.scenario.propagation import unread_by_model
from cellfp.scenario.schema import ChosenLinks, Scenario


class _Idle(NamedTuple):
    key: str
    reason: str
    switches: Collection[str] = ()  # the keys that could wake it


def idle_warnings(scenario: Scenario, swept: Collection[str]) -> list[str]:
    """A key that a swept one switches on and off is idle only at some points, and gets no warning."""
    changed = [idle for idle in _unread_keys(scenario, bool(swept)) if is_changed(scenario, idle.key)]
    return [
        f"{key} has no effect {reason}."
        for key, reason, switches in [*changed, *_idle_in_links_and_faults(scenario)]
        if not any(covers(name, switch) for name in swept for switch in switches)
    ]


def _unread_keys(scenario: Scenario, has_sweep: bool) -> Iterator[_Idle]:
    """Whether or not the user has changed them."""
    algorithms, codebook = scenario.scheduling.algorithms, scenario.codebook
    if not has_sweep:
        yield _Idle("sweep_mode", "without a [sweep]")
    yield from map(_Idle._make, unread_by_model(scenario))
    if scenario.scheduling.weights != "proportional-fair":
        yield _Idle("scheduling.averaging", "with fixed weights", ["scheduling.weights"])
    if scenario.backhaul.deadline:
        for key in ("backhaul.retries", "backhaul.retry_after"):
            yield _Idle(key, "with a deadline", ["backhaul.deadline"])
    if not any(":" in name for name in algorithms):
        yield _Idle("options", "without an algorithm of your own")
    for table, (_, readers) in settings_tables().items():
        if not {*readers} & {*algorithms}:
            yield _Idle(table, f"unless {' or '.join(map(shown, readers))} runs")
    if codebook.kind not in ("dft", "random"):
        yield _Idle("codebook.size", 'unless codebook.kind is "dft" or "random"', ["codebook.kind"])
    if codebook.kind != "file":
        yield _Idle("codebook.variable", 'unless codebook.kind is "file"', ["codebook.kind"])
    if codebook.kind == "none":
        yield _Idle("codebook.search", "without codebook.kind", ["codebook.kind"])


def _idle_in_links_and_faults(scenario: Scenario) -> Iterator[_Idle]:
    tables = link_settings(scenario)
    for key, links in tables.items():
        for name, switch in (("burst_length", "burst_loss"), ("reorder_delay", "reordering")):
            if getattr(links, name) is not None and not any(getattr(t, switch) for t in tables.values()):
                yield _Idle(f"{key}.{name}", f"without {switch}", [f"{table}.{switch}" for table in tables])
        if isinstance(links, ChosenLinks) and links.one_way and links.senders == links.receivers:
            ends = [f"{key}.senders", f"{key}.receivers"]
            yield _Idle(f"{key}.one_way", "unless senders and receivers differ", ends)
    for place, fault in enumerate(scenario.faults):
        for name in ("slots", "rounds"):
            if getattr(fault, name) == 0:
                reason = f"with {name} = 0. To make it last for good, leave {name} out"
                yield _Idle(f"faults.{place}", reason, [f"faults.{place}.{name}"])
