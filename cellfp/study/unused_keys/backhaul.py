"""Unused keys of the links, the messages and the faults."""

from collections.abc import Collection

from cellfp.agents.messages.settings import Messages
from cellfp.scenario.conflicts import link_settings
from cellfp.scenario.schema import ChosenLinks, LinkKeys, Scenario
from cellfp.study.unused_keys.setups import Setup, Unused, has_slow_stations

DELAYING = ("preset", "latency", "delays", "latency_per_km", "jitter", "rate", "reordering")
LOSING = ("loss", "burst_loss", "corruption")
RETRYING = ("backhaul.retries", "backhaul.retry_after")
BETWEEN_SITES = tuple(f"backhaul.{name}" for name in (*LinkKeys.model_fields, "rate_per", "topology", "hops"))
NO_LINKS = (
    'between sites, since backhaul.preset = "none" leaves no links there. '
    "For a few links alone, use another preset, and cut the rest with a partition fault"
)


def by_sites(setup: Setup) -> Unused:
    is_cut = setup.scenario.backhaul.preset == "none"
    is_one_site = setup.sites == 1 < setup.cells
    reason = (
        'with backhaul.preset = "none"'
        if is_cut
        else "where all cells share one site. Use backhaul.links with within_site"
    )
    if is_one_site:
        yield "messages.budget", "where all cells share one site, since it limits what leaves a site"
        is_slowed = any(getattr(own, "within_site", None) for own in link_settings(setup.scenario).values())
        waits = _has_outages(setup.scenario) and any(plan.has_rounds for plan in setup.plans)
        if not (is_slowed or waits or has_slow_stations(setup.scenario)):
            yield "backhaul.deadline", reason
    if is_cut or is_one_site:
        yield from ((key, reason) for key in BETWEEN_SITES if not (is_cut and key == "backhaul.preset"))
    for key, links in link_settings(setup.scenario).items():
        within = links.within_site if isinstance(links, ChosenLinks) else None
        if within and setup.sites == setup.cells:
            yield key, "where no two cells share a site. Set layout.sectors = 3"
        if is_cut and isinstance(links, ChosenLinks) and not within:
            yield key, NO_LINKS
        elif is_one_site and within is False:
            yield key, reason


def by_links(setup: Setup) -> Unused:
    scenario, backhaul, tables = setup.scenario, setup.scenario.backhaul, link_settings(setup.scenario)
    can_lose = _can_lose(scenario)
    takes_time = _is_set(scenario, DELAYING) or has_slow_stations(scenario) or bool(backhaul.hops)
    if backhaul.hops or backhaul.topology != "mesh":
        yield "backhaul.rate_per", "with a topology, in which each hop is a line"
    if backhaul.deadline:
        yield from ((key, "with a deadline") for key in RETRYING)
    if not can_lose:
        yield from ((key, "on links that lose nothing") for key in RETRYING)
    if not _is_set(scenario, ("preset", "rate")):
        yield "backhaul.rate_per", "without a rate or a preset"
    if not (can_lose or takes_time):
        yield from ((key, "on a perfect backhaul") for key in ("backhaul.deadline", "backhaul.forget_after"))
    if not (
        takes_time
        or scenario.coordinator.latency
        or (can_lose and (backhaul.deadline or backhaul.retry_after))
    ):
        yield "scheduling.time_budget", "while rounds take no time"
    for key, links in tables.items():
        for name, needed in (("burst_length", "burst_loss"), ("reorder_delay", "reordering")):
            if not _is_set(scenario, [needed]):
                yield f"{key}.{name}", f"without {needed}"
        if links.delays:
            yield f"{key}.latency", "beside delays"
        if (
            isinstance(links, ChosenLinks)
            and links.senders == links.receivers
            and not getattr(links, "hop", None)
        ):
            yield f"{key}.one_way", "unless senders and receivers differ"


def by_faults(setup: Setup) -> Unused:
    warmup = setup.scenario.warmup
    for place, fault in enumerate(setup.scenario.faults):
        for name in ("slots", "rounds"):
            if getattr(fault, name) == 0:
                yield f"faults.{place}", f"with {name} = 0. To make it last for good, leave {name} out"
        if fault.kind == "misreport" and not fault.scale:
            yield f"faults.{place}", "with a scale of 0 dB"
        lasts = 1 if fault.rounds else fault.slots
        if lasts and fault.probability is None and fault.slot + lasts <= warmup:
            yield (
                f"faults.{place}",
                f"in the counted slots, which begin at {warmup:,}. Add warmup to its slot",
            )


def by_algorithms(setup: Setup) -> Unused:
    scenario, plans = setup.scenario, setup.plans
    if not any(plan.peers_among(setup.stations) for plan in plans):
        keys = [*(f"messages.{name}" for name in Messages.model_fields), "backhaul.forget_after", *RETRYING]
        keys += [f"backhaul.links.{n}" for n in range(len(scenario.backhaul.links))]
        keys += [f"faults.{n}" for n, f in enumerate(scenario.faults) if f.kind in ("partition", "degrade")]
        keys += [key for key in BETWEEN_SITES if key != "backhaul.preset"]
        keys += ["backhaul.deadline"] * (not has_slow_stations(scenario))
        keys += ["scheduling.staleness"] * (not _can_cut_rounds(scenario))
        if not any(plan.algorithm_class().sends_decisions for plan in plans):
            keys += (
                ["backhaul.preset", "backhaul.neighbours"] if has_slow_stations(scenario) else ["backhaul"]
            )
        elif scenario.backhaul.neighbours:  # or it is the cause
            keys.append("backhaul.neighbours")
        yield from ((key, "where no station sends messages") for key in keys)
    for place, fault in enumerate(scenario.faults):
        if fault.kind == "misreport" and not any(
            plan.feedback and plan.peers_among(setup.stations) for plan in plans
        ):
            yield f"faults.{place}", "unless an algorithm sends feedback"
    if all(plan.is_real_time for plan in plans) and not _can_lose(scenario):
        yield "backhaul.deadline", "without rounds, on links that lose nothing"
    never_waits = any(plan.is_real_time or (plan.staleness and plan.has_rounds) for plan in plans)
    if not (_can_lose(scenario) or scenario.backhaul.deadline or never_waits):
        yield "backhaul.forget_after", "while each round waits for all its packets"


def _is_set(scenario: Scenario, names: Collection[str]) -> bool:
    values = (getattr(links, name) for links in link_settings(scenario).values() for name in names)
    return any(value and value != "none" for value in values)


def _can_lose(scenario: Scenario) -> bool:
    return _is_set(scenario, LOSING) or bool(scenario.backhaul.hops) or _has_outages(scenario)


def _has_outages(scenario: Scenario) -> bool:
    return any(fault.kind in ("crash", "pause", "partition") for fault in scenario.faults)


def _can_cut_rounds(scenario: Scenario) -> bool:
    """Whether the pacing matters even to stations that hear nobody."""
    return (
        has_slow_stations(scenario)
        or bool(scenario.coordinator.latency or scenario.scheduling.tolerance)
        or any(fault.kind == "coordinator-down" or fault.round or fault.rounds for fault in scenario.faults)
    )
