"""The last step before a run: read the files that a scenario names, and check its keys against each other."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from cellfp.base.arrays import Integers, Reals
from cellfp.errors import InputError
from cellfp.keys import limits
from cellfp.network.backhaul.spec import BackhaulSpec
from cellfp.network.radio.fading import steps_ahead
from cellfp.network.radio.given import Given
from cellfp.network.radio.layout import hexagon_sites
from cellfp.network.radio.reach import reach_m
from cellfp.network.radio.tr38901 import losses, tables
from cellfp.readers import values
from cellfp.readers.arrays.axes import DEEPMIMO_POWER, named_order
from cellfp.readers.network_files import read_network_files
from cellfp.readers.supplied import Ids, Supplied, about
from cellfp.scenario.conflicts import (
    is_written,
    named_stations,
    size_conflicts,
    source_conflicts,
    value_at,
)
from cellfp.scenario.loading import Loaded
from cellfp.scenario.nr_keys import nr_conflicts, nr_warnings
from cellfp.scenario.overrides import covers
from cellfp.scenario.problems import refuse
from cellfp.scenario.schema import Scenario
from cellfp.scenario.sweep import Point, point_label
from cellfp.study.backhaul import Sites, backhaul_of
from cellfp.study.unused_keys.setups import Setup
from cellfp.study.unused_keys.warnings import unused_key_warnings
from cellfp.study.warnings.model_range import range_problems, range_warnings


@dataclass(frozen=True)
class Resolved:
    stations: int
    users: int
    rx: int
    tx: int
    givens: list[Given]  # one for each drop; drops that share their inputs share the object
    doubts: list[str]  # the warnings, but for those of unused keys
    ids: Ids
    cells: int  # more than the stations, under joint reception
    sites: Integers  # of each station
    setup: Setup
    earlier_tilts: Reals | None
    backhaul: BackhaulSpec

    @property
    def warnings(self) -> list[str]:
        """For the network alone. A study judges unused keys over all its points and algorithms."""
        return [*self.doubts, *unused_key_warnings([self.setup])]


def resolve(loaded: Loaded, point: Point) -> Resolved:
    scenario, label, swept = point.scenario, point_label(loaded, point.values), loaded.scenario.sweep
    refuse(label, list(source_conflicts(scenario)))
    with about(label):
        supplied = _supplied(loaded, scenario)
    stations, users, first = supplied.stations, supplied.users, supplied.drops[0]
    rx, tx = scenario.radio.station_antennas, scenario.radio.user_antennas
    if first.channels is not None:
        rx, tx = first.channels.shape[3:]
    has_coordinates = first.station_xy_m is not None or supplied.best_gains_db is None
    contradictions, ids = list(_contradictions(scenario, supplied, rx, tx)), supplied.ids
    sites = np.arange(stations) // scenario.layout.sectors if first.sites is None else first.sites
    if scenario.radio.reception == "site":
        sites, firsts, sectors = np.unique(sites, return_index=True, return_counts=True)
        stations, rx = len(sites), rx * int(sectors.max())
        site_ids = [ids.sites[cell] for cell in firsts] if ids.sites else ()
        ids = ids._replace(stations=site_ids, sites=site_ids)
    refuse(
        label,
        [
            *_excesses(scenario, supplied.origin, (stations, users, rx, tx)),
            *contradictions,
            *nr_conflicts(scenario.radio, tx),
            *size_conflicts(scenario, stations, users, has_coordinates),
            *range_problems(scenario, first),
        ],
    )
    with about(label):
        givens = _with_weights(scenario, supplied.drops[: scenario.drops], swept)
        backhaul, of_backhaul = backhaul_of(scenario, _sites(scenario, supplied, sites), loaded.files)
        warnings = [
            *loaded.warnings,
            *of_backhaul,
            *supplied.warnings,
            *_file_warnings(scenario, supplied, swept),
            *_snr_warnings(scenario, supplied),
            *range_warnings(scenario, first),
            *nr_warnings(scenario.radio),
            *_reception_warnings(scenario, supplied.stations, stations, swept),
        ]
    givens = givens * (scenario.drops // len(givens))
    setup = Setup(scenario, first, supplied.stations, len(set(sites)), stations)
    return Resolved(
        stations,
        users,
        rx,
        tx,
        givens,
        warnings,
        ids,
        supplied.stations,
        sites,
        setup,
        supplied.earlier_tilts,
        backhaul,
    )


def _supplied(loaded: Loaded, scenario: Scenario) -> Supplied:
    layout, channels = scenario.layout, scenario.channels
    if not (layout.sites or channels.file or channels.gains):
        return Supplied("layout", layout.cells, layout.cells * layout.users_per_cell, [Given()])
    radio = scenario.radio.is_3gpp, scenario.radio.subbands if channels.file else 1
    place = (layout.sites, layout.users, channels.model_dump_json(), *radio)
    if place not in loaded.files:
        loaded.files[place] = read_network_files(layout.sites, layout.users, channels, *radio)
    supplied: Supplied = loaded.files[place]
    if layout.sectors > 1 and (listed := supplied.drops[0].sites) is not None:
        supplied = _in_sectors(supplied, listed, layout.sectors)
    return replace(supplied, users=supplied.users or supplied.stations * layout.users_per_cell)


def _sites(scenario: Scenario, supplied: Supplied, of_stations: Integers) -> Sites:
    """A site of one cell without an id of its own has that cell's."""
    given, layout, ids = supplied.drops[0], scenario.layout, supplied.ids
    of_cells = np.arange(supplied.stations) // layout.sectors if given.sites is None else given.sites
    firsts = np.unique(of_cells, return_index=True)[1].tolist()
    written = ids.sites or (ids.stations if len(firsts) == supplied.stations else ())
    names = [(written[cell] if written else "") or str(site) for site, cell in enumerate(firsts)]
    if given.station_xy_m is not None:
        return Sites(of_stations, names, given.station_xy_m[firsts])
    if supplied.best_gains_db is None:
        return Sites(of_stations, names, hexagon_sites(len(firsts), layout.spacing))
    return Sites(of_stations, names, np.full((len(firsts), 2), np.nan))


def _in_sectors(supplied: Supplied, listed: Integers, sectors: int) -> Supplied:
    """The key goes before the list."""
    drops = [replace(given, sites=None) for given in supplied.drops]
    if (listed == np.arange(len(listed)) // sectors).all():
        return replace(supplied, drops=drops)
    warning = "layout.sectors overrules layout.sites, which puts the cells at other sites. Remove the key."
    ids = supplied.ids._replace(sites=())
    return replace(supplied, drops=drops, warnings=[*supplied.warnings, warning], ids=ids)


def _excesses(scenario: Scenario, origin: str, sizes: tuple[int, int, int, int]) -> Iterator[str]:
    anyway = limits.excesses(*sizes, holds_all=False)
    for excess in limits.excesses(*sizes, holds_all=not scenario.radio.near_cells):
        other_mend = "" if excess in anyway else ", or set radio.near_cells and backhaul.neighbours"
        yield f"{origin}: {excess}. Use a smaller network{other_mend}."


def _contradictions(scenario: Scenario, supplied: Supplied, rx: int, tx: int) -> Iterator[str]:
    """Written keys that the files contradict."""
    origin, stations, users = supplied.origin, supplied.stations, supplied.users
    facts = {
        "layout.cells": (stations, f"{stations:,} stations"),
        "layout.users_per_cell": (users / stations, f"{users:,} users for {stations:,} stations"),
        "radio.station_antennas": (rx, f"{rx} station antennas"),
        "radio.user_antennas": (tx, f"{tx} user antennas"),
    }
    for key, (value, fact) in facts.items():
        if is_written(scenario, key) and value_at(scenario, key) != value:
            yield f"{key}: it is {value_at(scenario, key)}, but {origin} has {fact}. Remove or correct it."
    if stations % (sectors := scenario.layout.sectors):
        yield f"layout.sectors: {stations:,} stations do not make sites of {sectors}. Remove this key."
    if 1 < len(supplied.drops) < scenario.drops:
        yield f"drops: {_source(scenario)} holds {len(supplied.drops):,} drops. Write that number or less."
    needed = time_steps(scenario)
    for given in supplied.drops[: scenario.drops]:
        if given.channels is not None and 1 < (steps := len(given.channels)) < needed:
            more = needed - scenario.radio.frame.position(scenario.played_slots - 1) - 1
            yield (
                f"slots{' plus warmup' * bool(scenario.warmup)}: it is {scenario.played_slots:,}, but "
                f"channels.file has {steps:,} time steps, and {needed:,} are needed: one for each slot"
                f"{' of any kind in radio.tdd' * bool(scenario.radio.tdd)}"
                f"{f', and {more:,} for the delay before a transmission' * bool(more)}. Save a longer file, "
                "lower slots, or keep one step for all slots with channels.time."
            )


def time_steps(scenario: Scenario) -> int:
    """That a channel file needs, unless an algorithm waits for the backhaul too."""
    delay_s = scenario.radio.grant_delay + scenario.scheduling.compute_time
    return scenario.radio.frame.position(scenario.played_slots - 1) + 1 + steps_ahead(scenario.radio, delay_s)


def _with_weights(scenario: Scenario, givens: list[Given], swept: Collection[str]) -> list[Given]:
    """A drop has weights only where they are to be used."""
    written, from_file = scenario.scheduling.weights, givens[0].weights is not None
    if written == "fixed" or not (from_file or isinstance(written, list)):
        return givens
    if from_file and not _is_swept("scheduling.weights", swept):
        source = "channels.weights" if scenario.channels.weights else "the weight column of layout.users"
        raise InputError(f'scheduling.weights: write "fixed" to use {source}, or remove that.')
    weights = None
    if isinstance(written, list):
        weights = values.checked_weights("scheduling.weights", np.array(written, dtype=np.float64))
    return [replace(given, weights=weights) for given in givens]


def _source(scenario: Scenario) -> str:
    return "channels.gains" if scenario.channels.gains else "channels.file"


def _is_swept(key: str, swept: Collection[str]) -> bool:
    return any(covers(name, key) for name in swept)


def _file_warnings(scenario: Scenario, supplied: Supplied, swept: Collection[str]) -> Iterator[str]:
    channels, held = scenario.channels, len(supplied.drops)
    yield from (doubt for key, doubt in supplied.doubts if not is_written(scenario, key))
    if held > scenario.drops and not _is_swept("drops", swept):
        yield (
            f"{_source(scenario)} holds {held:,} drops, but drops is {scenario.drops}. "
            "The later ones do not run."
        )
    if channels.file and held < scenario.drops:
        yield (
            f"all {scenario.drops:,} drops have the same channels, from {supplied.origin}. "
            "Intervals over drops then show only the other random draws."
        )
    if scenario.scheduling.weights == "fixed" and supplied.drops[0].weights is None:
        yield from supplied.unused_weights
    if (supplied.renumbered or channels.first_id) and any(named_stations(scenario)):
        yield "faults and links name stations by their place from 0, and not by the ids in your files."
    if named_order(channels.axes or "") == "deepmimo" and not channels.offset:
        yield DEEPMIMO_POWER


def _reception_warnings(
    scenario: Scenario, cells: int, stations: int, swept: Collection[str]
) -> Iterator[str]:
    if stations < cells and any(named_stations(scenario)) and _is_swept("radio.reception", swept):
        yield 'with radio.reception = "site", a station\'s number in faults and links is that of a site.'


def _snr_warnings(scenario: Scenario, supplied: Supplied) -> list[str]:
    budget_db = 10 * math.log10(scenario.radio.snr_scale)
    mend = "Check radio.max_power and radio.noise (dBm or dBm/Hz)"
    if supplied.best_gains_db is None:
        gains_db = _modelled_gains_db(scenario, supplied.drops[0])
        return values.snr_warnings("radio", gains_db + budget_db, f"{mend}, and the distances.")
    mend += ". The file must include the path loss; channels.offset shifts all its values."
    return values.snr_warnings(supplied.origin, supplied.best_gains_db + budget_db, mend)


def _modelled_gains_db(scenario: Scenario, given: Given) -> Reals:
    """Path gain to the nearest station, roughly and without shadowing: enough to notice a wrong unit."""
    if given.station_xy_m is None:
        distances_m = np.array([0.37 * scenario.layout.spacing])  # the median in a hexagon
    elif given.user_xy_m is None:
        distances_m = np.array([0.7 * reach_m(given.station_xy_m, scenario.layout)])  # and in a disc
    else:
        distances_m = np.asarray(KDTree(given.station_xy_m).query(given.user_xy_m)[0])
    if (radio := scenario.radio).is_3gpp:
        ends = np.maximum(distances_m, tables.DISTANCES_M[0]), tables.STATION_HEIGHT_M[radio.model], 1.5
        return -losses.path_loss_db(radio.model, radio.carrier, False, *ends)
    decades = np.log10(np.maximum(distances_m, scenario.layout.min_distance)) - 3
    return np.asarray(-scenario.radio.path_loss_at_1km - 10 * scenario.radio.path_loss_exponent * decades)
