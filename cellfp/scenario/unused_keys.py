"""Keys that have no effect under the scenario's other settings. These warn, so that --set stays handy."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from cellfp.agents.algorithms.registry import settings_tables
from cellfp.scenario.conflicts import is_changed, link_settings
from cellfp.scenario.overrides import covers
from cellfp.scenario.problems import shown
from cellfp.scenario.propagation import unread_by_model
from cellfp.scenario.schema import ChosenLinks, LinkKeys, Scenario

DELAYING = ("preset", "latency", "latency_per_km", "jitter", "rate", "reordering")
LOSING = ("loss", "burst_loss", "corruption")
WITHOUT_BACKHAUL = 'with backhaul.preset = "none"', ["backhaul.preset"]


class _Unused(NamedTuple):
    key: str
    reason: str
    switches: Collection[str] = ()  # the keys that could wake it


def unused_key_warnings(scenario: Scenario, swept: Collection[str]) -> list[str]:
    """A key that a swept one switches on and off is idle only at some points, and gets no warning."""
    changed = [idle for idle in _unread_keys(scenario, bool(swept)) if is_changed(scenario, idle.key)]
    return [
        f"{key} has no effect {reason}."
        for key, reason, switches in [*changed, *_unused_in_links_and_faults(scenario)]
        if not any(covers(name, switch) for name in swept for switch in switches)
    ]


def _unread_keys(scenario: Scenario, has_sweep: bool) -> Iterator[_Unused]:
    """Whether or not the user has changed them."""
    algorithms, codebook = scenario.scheduling.algorithms, scenario.codebook
    if not has_sweep:
        yield _Unused("sweep_mode", "without a [sweep]")
    yield from map(_Unused._make, unread_by_model(scenario))
    yield from _unused_delay_spread(scenario)
    if not scenario.traffic.has_files:
        for key in ("traffic.load", "traffic.file_bytes"):
            yield _Unused(key, 'unless traffic.kind is "ftp3"', ["traffic.kind"])
    if scenario.scheduling.weights != "proportional-fair":
        yield _Unused("scheduling.averaging", "with fixed weights", ["scheduling.weights"])
    if scenario.backhaul.deadline:
        for key in ("backhaul.retries", "backhaul.retry_after"):
            yield _Unused(key, "with a deadline", ["backhaul.deadline"])
    yield from _unused_on_perfect_links(scenario)
    if scenario.backhaul.preset == "none":
        for name in (*LinkKeys.model_fields, "rate_per"):
            if name != "preset":
                yield _Unused(f"backhaul.{name}", *WITHOUT_BACKHAUL)
    if dict(scenario)["uncoordinated"].p0:
        yield _Unused("uncoordinated.full_power_snr", "beside uncoordinated.p0", ["uncoordinated.p0"])
    if scenario.scheduling.start:
        yield _Unused("wmmse.start", "beside scheduling.start", ["scheduling.start"])
    if not any(":" in name for name in algorithms):
        yield _Unused("options", "without an algorithm of your own")
    for table, (_, readers) in settings_tables().items():
        is_start = table == "uncoordinated" and scenario.scheduling.start == "power-control"
        if not ({*readers} & {*algorithms} or is_start):
            yield _Unused(table, f"unless {' or '.join(map(shown, readers))} runs")
    if codebook.kind not in ("dft", "random"):
        yield _Unused("codebook.size", 'unless codebook.kind is "dft" or "random"', ["codebook.kind"])
    if codebook.kind != "file":
        yield _Unused("codebook.variable", 'unless codebook.kind is "file"', ["codebook.kind"])
    if codebook.kind == "none":
        yield _Unused("codebook.search", "without codebook.kind", ["codebook.kind"])


def _unused_delay_spread(scenario: Scenario) -> Iterator[_Unused]:
    key, radio = "radio.delay_spread", scenario.radio
    if radio.subbands == 1:
        yield _Unused(key, "on one band. Raise radio.subbands", ["radio.subbands"])
    elif radio.has_rays:
        yield _Unused(key, "with rays, which have their own delays", ["radio.multipath", "radio.model"])
    elif scenario.channels.file and not radio.user_speed:
        yield _Unused(key, "on a file's channels without radio.user_speed", ["radio.user_speed"])


def _unused_on_perfect_links(scenario: Scenario) -> Iterator[_Unused]:
    tables, backhaul, kinds = link_settings(scenario), scenario.backhaul, {f.kind for f in scenario.faults}

    def is_set(names: Collection[str]) -> bool:
        return any(getattr(links, name) for links in tables.values() for name in names)

    can_lose = is_set(LOSING) or bool(kinds & {"crash", "pause", "partition"})
    waits_for_losses = can_lose and bool(backhaul.deadline or backhaul.retry_after)
    takes_time = is_set(DELAYING) or "straggler" in kinds or bool(scenario.scheduling.compute_time)
    losing = ["faults", "backhaul.links", *(f"{table}.{name}" for table in tables for name in LOSING)]
    delaying = [
        *losing,
        "scheduling.compute_time",
        *(f"{table}.{name}" for table in tables for name in DELAYING),
    ]
    if not is_set(("preset", "rate")):
        yield _Unused("backhaul.rate_per", "without a rate or a preset", delaying)
    if not can_lose and not backhaul.deadline:
        for key in ("backhaul.retries", "backhaul.retry_after"):
            yield _Unused(key, "on links that lose nothing", losing)
    if not (can_lose or takes_time):
        for key in ("backhaul.deadline", "backhaul.forget_after"):
            yield _Unused(key, "on a perfect backhaul", delaying)
    if not (takes_time or waits_for_losses):
        switches = [*delaying, "backhaul.deadline", "backhaul.retry_after"]
        yield _Unused("scheduling.time_budget", "while rounds take no time", switches)


def _unused_in_links_and_faults(scenario: Scenario) -> Iterator[_Unused]:
    tables = link_settings(scenario)
    for key, links in tables.items():
        for name, switch in (("burst_length", "burst_loss"), ("reorder_delay", "reordering")):
            if getattr(links, name) is not None and not any(getattr(t, switch) for t in tables.values()):
                yield _Unused(f"{key}.{name}", f"without {switch}", [f"{table}.{switch}" for table in tables])
        if isinstance(links, ChosenLinks) and not links.within_site and scenario.backhaul.preset == "none":
            reason = (
                'between sites, since backhaul.preset = "none" leaves no links there. '
                "For a few links alone, use another preset, and cut the rest with a partition fault"
            )
            yield _Unused(key, reason, ["backhaul.preset"])
        if isinstance(links, ChosenLinks) and links.one_way and links.senders == links.receivers:
            ends = [f"{key}.senders", f"{key}.receivers"]
            yield _Unused(f"{key}.one_way", "unless senders and receivers differ", ends)
    for place, fault in enumerate(scenario.faults):
        for name in ("slots", "rounds"):
            if getattr(fault, name) == 0:
                reason = f"with {name} = 0. To make it last for good, leave {name} out"
                yield _Unused(f"faults.{place}", reason, [f"faults.{place}.{name}"])
        lasts = 1 if fault.rounds else fault.slots
        if lasts and fault.probability is None and fault.slot + lasts <= scenario.warmup:
            reason = f"in the counted slots, which begin at {scenario.warmup:,}. Add warmup to its slot"
            yield _Unused(f"faults.{place}", reason)
