"""Keys that are each valid, but contradict each other or the network's size."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from functools import reduce
from typing import Any

from cellfp.keys import limits
from cellfp.scenario.propagation import PAPER_KEYS, TR_38901_KEYS, model_conflicts
from cellfp.scenario.schema import (
    ChosenLinks,
    CoordinatorDown,
    Degrade,
    LinkKeys,
    Misreport,
    Partition,
    Scenario,
    StationFault,
    Straggler,
    Timed,
)

HEXAGON_KEYS = ("layout.spacing",)
PROPAGATION_KEYS = ("radio.model", *PAPER_KEYS, *TR_38901_KEYS)
# A file, and the keys whose part it takes.
REPLACED_BY = {
    "layout.sites": HEXAGON_KEYS,
    "channels.gains": HEXAGON_KEYS + PROPAGATION_KEYS,
    "channels.file": (*HEXAGON_KEYS, *PROPAGATION_KEYS, "radio.fading", "channels.gains"),
}
# A key, and the keys of which it needs one.
NEEDS = {
    "layout.users": ("layout.sites",),
    "channels.first_id": ("channels.serving", "layout.users"),
    "channels.imaginary": ("channels.variable",),
    "channels.gains_are": ("channels.gains",),
    "channels.mean_gains": ("channels.file",),
    "channels.subcarrier": ("channels.file",),
    "channels.time": ("channels.file",),
} | {
    f"channels.{name}": ("channels.file", "channels.gains")
    for name in ("variable", "axes", "offset", "serving", "weights")
}
DEFAULTS = Scenario()
IN_A_LIST = re.compile(r"(.+)\.(\d+)\.?(\w*)")  # such as faults.0 or faults.0.round


def value_at(scenario: Scenario, key: str) -> Any:
    return reduce(getattr, key.split("."), scenario)


def is_changed(scenario: Scenario, key: str) -> bool:
    """Written defaults do not count, because a run's saved scenario spells them all out."""
    if key == "radio.slot_interval" and scenario.radio.subcarrier_spacing:  # which is then its default
        return is_written(scenario, key) and not math.isclose(
            scenario.radio.slot_interval, scenario.radio.slot_s
        )
    if not (within := IN_A_LIST.fullmatch(key)):
        return bool(value_at(scenario, key) != value_at(DEFAULTS, key))
    tables, place, name = value_at(scenario, within[1]), int(within[2]), within[3]
    return place < len(tables) and (not name or name in tables[place].model_dump(exclude_defaults=True))


def is_written(scenario: Scenario, key: str) -> bool:
    section, name = key.split(".")
    return name in getattr(scenario, section).model_fields_set


def link_settings(scenario: Scenario) -> dict[str, LinkKeys]:
    """Every table that can hold link keys, by its dotted name."""
    return {
        "backhaul": scenario.backhaul,
        **{f"backhaul.links.{place}": links for place, links in enumerate(scenario.backhaul.links)},
        **{f"faults.{place}": f for place, f in enumerate(scenario.faults) if isinstance(f, Degrade)},
    }


def named_stations(scenario: Scenario) -> Iterator[tuple[str, int]]:
    """Every station number in the scenario, with its key."""
    for key, links in link_settings(scenario).items():
        if isinstance(links, ChosenLinks):
            yield from ((f"{key}.senders", station) for station in links.senders or [])
            yield from ((f"{key}.receivers", station) for station in links.receivers or [])
    for place, fault in enumerate(scenario.faults):
        if isinstance(fault, Partition):
            yield from ((f"faults.{place}.groups", station) for group in fault.groups for station in group)
        elif isinstance(fault, StationFault | Straggler | Misreport) and fault.station is not None:
            yield f"faults.{place}.station", fault.station


def source_conflicts(scenario: Scenario) -> Iterator[str]:
    """What must be settled before any file is opened."""
    for file, keys in REPLACED_BY.items():
        if is_changed(scenario, file):
            for key in keys:
                if is_changed(scenario, key):
                    yield f"{key}: {file} takes its place, so it would be ignored. Remove one of the two."
    for key, needed in NEEDS.items():
        if is_changed(scenario, key) and not any(is_changed(scenario, other) for other in needed):
            yield f"{key}: it means nothing without {' or '.join(needed)}. Add that, or remove this key."
    layout, channels = scenario.layout, scenario.channels
    if channels.gains and channels.imaginary:
        yield "channels.imaginary: gains are real. Remove this key, or name the file as channels.file."
    if layout.sites and not (channels.file or channels.gains):
        if layout.wrap_around and is_written(scenario, "layout.wrap_around"):
            yield "layout.wrap_around: only hexagons wrap around, not layout.sites. Remove this key."
    elif not (channels.file or channels.gains):
        yield from _hexagon_conflicts(layout.cells, layout.sectors)
    yield from model_conflicts(scenario)


def size_conflicts(scenario: Scenario, stations: int, users: int, has_coordinates: bool) -> Iterator[str]:
    for key, station in named_stations(scenario):
        if station >= stations:
            yield f"{key}: there is no station {station}. Stations count from 0: write 0 to {stations - 1}."
    for place, fault in enumerate(scenario.faults):
        yield from _timing_conflicts(f"faults.{place}", fault, scenario)
        if isinstance(fault, Partition):
            yield from _partition_conflicts(f"faults.{place}.groups", fault.groups, stations)
        elif (
            not isinstance(fault, Degrade | CoordinatorDown)
            and fault.station is None
            and fault.probability is None
        ):
            yield f"faults.{place}.station: this key is needed. Name a station, or give a probability."
    for key, links in link_settings(scenario).items():
        yield from _link_conflicts(key, links, has_coordinates, scenario.backhaul.rate_per)
    yield from _backhaul_conflicts(scenario)
    for name, count in Counter(scenario.scheduling.algorithms).items():
        if count > 1:
            yield f'scheduling.algorithms: "{name}" is listed twice. Remove one.'
    yield from _delivery_conflicts(scenario, users)
    near, heard = scenario.radio.near_cells, min(scenario.backhaul.neighbours or 0, stations - 1)
    if near and near <= heard:
        yield (
            f"radio.near_cells: {near:,} cannot hold a station's own cell and the {heard:,} that it hears. "
            f"Write {heard + 1:,} or more, or lower backhaul.neighbours."
        )
    weights = scenario.scheduling.weights
    if isinstance(weights, list) and len(weights) != users:
        yield f"scheduling.weights: there are {len(weights):,} for {users:,} users. Give one for each."


def _backhaul_conflicts(scenario: Scenario) -> Iterator[str]:
    backhaul = scenario.backhaul
    if backhaul.hops and backhaul.topology != "mesh":
        yield "backhaul.topology: backhaul.hops takes its place. Remove one of the two."
    if backhaul.deadline and scenario.scheduling.staleness != "barrier":
        yield (
            "backhaul.deadline: it closes a phase for all, and with scheduling.staleness there are none. "
            "Remove it. To wait less for lost packets, lower backhaul.retries or raise the staleness."
        )


def _delivery_conflicts(scenario: Scenario, users: int) -> Iterator[str]:
    radio, traffic = scenario.radio, scenario.traffic
    files = users * traffic.load * scenario.played_slots * radio.frame.interval_s / (8 * traffic.file_bytes)
    if traffic.has_files and files > limits.FILES:
        yield (
            f"traffic.load: a drop would have {files:,.0f} files, past the limit of {limits.FILES:,}. "
            "Lower it or slots, or raise traffic.file_bytes."
        )


def _hexagon_conflicts(cells: int, sectors: int) -> Iterator[str]:
    rings = (math.isqrt(12 * max(cells // sectors, 1) - 3) - 3) // 6
    below, above = (sectors * (3 * n * (n + 1) + 1) for n in (rings, rings + 1))
    if cells != below:
        each = f" with {sectors} sectors each" if sectors > 1 else ""
        yield (
            f"layout.cells: {cells} cells do not fill rings of hexagons{each}. Write {below} or {above}, "
            "or give your own coordinates as layout.sites."
        )


def _timing_conflicts(key: str, fault: Timed, scenario: Scenario) -> Iterator[str]:
    slots, rounds = scenario.played_slots, scenario.scheduling.rounds
    if fault.slot >= slots:
        yield f"{key}.slot: there is no slot {fault.slot}. Write 0 to {slots - 1}, or raise slots."
    if fault.round > rounds:
        yield f"{key}.round: there is no round {fault.round}. Write 0 to {rounds}, or allow more rounds."
    if (
        len(
            lengths := [
                name for name in ("slots", "mean_slots", "rounds") if getattr(fault, name) is not None
            ]
        )
        > 1
    ):
        yield f"{key}: {lengths[0]} and {lengths[1]} both say how long it lasts. Keep one."


def _partition_conflicts(key: str, groups: list[list[int]], stations: int) -> Iterator[str]:
    counts = Counter(station for group in groups for station in group)
    for station, count in counts.items():
        if count > 1:
            yield f"{key}: station {station} is listed twice. Put each station in one group."
    if not all(groups):
        yield f"{key}: a group is empty. Remove it."
    elif len(groups) == 1 and len(counts) == stations:
        yield f"{key}: one group holds every station, so nothing is cut. Split it."


def _link_conflicts(key: str, links: LinkKeys, has_coordinates: bool, rate_per: str) -> Iterator[str]:
    if links.latency_per_km and not has_coordinates:
        yield (
            f"{key}.latency_per_km: channels from a file give no distances. "
            "Add layout.sites, or write a fixed latency."
        )
    if isinstance(links, ChosenLinks):
        if all(getattr(links, name) is None for name in LinkKeys.model_fields):
            yield f'{key}: it changes nothing about its links. Add a setting, such as latency = "5 ms".'
        if isinstance(links, Degrade) and links.hop:
            if len(links.hop) > 2:
                yield f"{key}.hop: a hop has two ends. Write a fault for each hop."
            if links.senders or links.receivers or links.within_site:
                yield f"{key}.hop: it takes the place of senders, receivers and within_site. Keep one."
        if links.senders and links.receivers and len({*links.senders, *links.receivers}) == 1:
            yield f"{key}: a station has no link to itself. Name another one in senders or receivers."
        if links.preset == "none":
            yield f'{key}.preset: "none" belongs in [backhaul]. To cut some links, use a partition fault.'
        elif (
            rate_per == "site" and links.receivers and not links.within_site and (links.rate or links.preset)
        ):
            yield (
                f'{key}: with backhaul.rate_per = "site", one rate serves all receivers, so rate and preset '
                "cannot choose some. Name only senders, or set within_site = true."
            )
