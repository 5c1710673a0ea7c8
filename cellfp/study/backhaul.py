"""From a scenario's keys and files to its backhaul and faults."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cellfp.base.arrays import Integers, Reals
from cellfp.errors import InputError
from cellfp.network.backhaul import topology as topologies
from cellfp.network.backhaul.faults import Fault
from cellfp.network.backhaul.links import PERFECT, LinkRule
from cellfp.network.backhaul.spec import BackhaulSpec
from cellfp.network.backhaul.topology import Topology
from cellfp.readers.supplied import about
from cellfp.readers.tables.backhaul import node_id, read_delays, read_hops
from cellfp.scenario import schema
from cellfp.scenario.conflicts import link_settings


class Sites(NamedTuple):
    of_stations: Integers
    names: list[str]
    xy_m: Reals  # NaN without coordinates


def backhaul_of(
    scenario: schema.Scenario, sites: Sites, files: dict[Any, Any]
) -> tuple[BackhaulSpec, list[str]]:
    """With its warnings. `files` keeps what has been read."""

    def read(key: str, reader: Callable[..., Any], path: str, *more: Any) -> Any:
        if (place := (reader, path, *more)) not in files:
            with about(key):
                files[place] = reader(Path(path), *more)
        return files[place]

    keys, topology, of_hops, warnings = scenario.backhaul, None, [], []
    has_hops = keys.preset != "none" and len(sites.names) > 1
    if keys.hops and has_hops:
        names, ends, values, warnings = read("backhaul.hops", read_hops, keys.hops, tuple(sites.names))
        topology = topologies.listed(names, ends, sites.xy_m)
        of_hops = [
            LinkRule(own, hop=tuple(pair)) for pair, own in zip(ends.tolist(), values, strict=True) if own
        ]
    elif keys.topology == "star" and has_hops:
        topology = topologies.star(sites.names, sites.xy_m)
    elif keys.topology == "tree" and has_hops:
        if np.isnan(sites.xy_m).any():
            raise InputError(
                "backhaul.topology: a tree needs the sites' places. Add layout.sites, or list hops."
            )
        topology = topologies.shortest_tree(sites.names, sites.xy_m)
    rules = {}
    for key, links in link_settings(scenario).items():
        delays = (
            read(f"{key}.delays", read_delays, links.delays)
            if isinstance(links.delays, str)
            else links.delays
        )
        with about(key):
            rules[key] = replace(_rule(links, sites, topology), delays_s=tuple(delays or ()))
    first, *chosen = (rule for key, rule in rules.items() if key.startswith("backhaul"))
    spec = BackhaulSpec(
        rules=[first, *of_hops, *chosen],
        faults=[_fault(fault, rules.get(f"faults.{place}")) for place, fault in enumerate(scenario.faults)],
        compute_s=scenario.scheduling.compute_time,
        deadline_s=keys.deadline,
        retries=keys.retries,
        retry_after_s=keys.retry_after,
        forget_after_s=keys.forget_after,
        journal=scenario.record.journal,
        joins_sites=keys.preset != "none",
        has_site_lines=keys.rate_per == "site" and not topology,
        topology=topology,
        coordinator_s=scenario.coordinator.latency,
    )
    return spec, warnings


def _rule(keys: schema.LinkKeys, sites: Sites, topology: Topology | None) -> LinkRule:
    values = {name: value for name in PERFECT if (value := getattr(keys, name, None)) is not None}
    if topology and keys.latency_per_km and np.isnan(topology.lengths_m).any():
        raise InputError(
            "latency_per_km needs each hop's length, and a router has no place. Write a latency."
        )
    if not isinstance(keys, schema.ChosenLinks):
        return LinkRule(values, None if keys.preset == "none" else keys.preset, within_site=False)
    rule = LinkRule(values, keys.preset, keys.senders, keys.receivers, keys.one_way, keys.within_site)
    if isinstance(keys, schema.Degrade) and keys.hop:
        return replace(rule, hop=_hop(keys.hop, topology.names if topology else sites.names, topology))
    if topology and keys.senders and keys.receivers and not keys.within_site:
        starts, ends = ({*sites.of_stations[own].tolist()} for own in (keys.senders, keys.receivers))
        is_joined = any(
            {a, b} & starts and {a, b} & ends and {a, b} <= starts | ends for a, b in topology.ends.tolist()
        )
        if not (is_joined or starts & ends):
            raise InputError(
                "no hop joins the sites of senders and receivers. Name only senders, for their sites' hops."
            )
    return rule


def _hop(written: list[str | int], names: list[str], topology: Topology | None) -> tuple[int, int]:
    numbers = {node_id(name): number for number, name in enumerate(names)}
    for name in written:
        if node_id(name) not in numbers:
            known = ", ".join(names if len(names) <= 12 else [*names[:8], "...", *names[-3:]])
            raise InputError(f'hop: there is no site or router "{name}". Use two of {known}.')
    start, end = (numbers[node_id(name)] for name in written)
    pairs = topology.ends.tolist() if topology else [[start, other] for other in range(len(names))]
    reached = [a + b - start for a, b in pairs if start in (a, b) and a != b]
    if end not in reached:
        others = ", ".join(names[other] for other in reached[:12])
        raise InputError(
            f'hop: none joins "{names[start]}" and "{names[end]}". The first has hops to {others}.'
        )
    return start, end


def _fault(fault: schema.Fault, rule: LinkRule | None) -> Fault:
    return Fault(
        **{name: getattr(fault, name) for name in ("kind", *schema.Timed.model_fields)},
        station=getattr(fault, "station", None),
        delay_s=getattr(fault, "delay", 0.0),
        scale_db=getattr(fault, "scale", 0.0),
        groups=getattr(fault, "groups", ()),
        one_way=getattr(fault, "one_way", False),
        rule=rule,
    )
