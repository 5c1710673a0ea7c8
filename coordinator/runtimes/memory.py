"""How much memory runs need, so that one that cannot fit is refused before it starts."""

import math
from typing import NamedTuple

import psutil

from cellfp.base.lanes import LANES
from cellfp.coordinator.protocol.plan import Plan
from cellfp.coordinator.runtimes import cgroups
from cellfp.network.prediction import WIENER_HISTORY
from cellfp.network.radio.near.sparse_drop import SAMPLED_USERS, horizon_of
from cellfp.network.radio.tr38901.multipath import bytes_per_link

# Measured with the benchmarks, and rounded up.
PROCESS_BYTES = 180 * 2**20  # Python with NumPy, SciPy and Numba
RAY_BYTES = 600 * 2**20
LINK_BYTES = 1200
STATION_BYTES = 20_000
SURVEYED_BYTES = 100  # for each station and cell within its horizon
REMEMBERED_BYTES = 1500  # by a real-time station, for each user and peer


class Size(NamedTuple):
    stations: int
    users: int
    rx: int
    tx: int


class Need(NamedTuple):
    coordinator: float
    stations: float


def available_bytes() -> float:
    return min(float(psutil.virtual_memory().available), cgroups.room_bytes())


def run_need(plan: Plan, size: Size) -> Need:
    """Of one run, without the processes that hold it."""
    matrix_bytes = 16 * size.rx * size.tx
    heard = plan.peers_among(size.stations)
    radio = plan.drop.radio
    # A changing channel is held as first, present and next; so is an estimate as present and next.
    copies = 1 + 2 * bool(radio.fading == "per-slot" or radio.doppler_hz) + 2 * radio.has_estimation_error
    given = plan.drop.given.channels
    copies += 2 * (given is not None and len(given) > 1)
    world, beside_stations = _worlds(plan, size, copies * matrix_bytes + 32 + bytes_per_link(radio, 2))
    known = size.users * (2 * heard + 1) * matrix_bytes
    history = known * WIENER_HISTORY * (radio.prediction != "none")
    remembered = plan.is_real_time * size.users * (heard + 1) * REMEMBERED_BYTES
    streams = size.users if plan.algorithm_class().lists_all_users else size.stations * size.rx
    # Kept for a replay: a slot's packets, and each link's entry in an inbox.
    slot = plan.rounds * (16 * streams * (size.rx + size.tx) + size.stations * (400 + 16 * heard))
    links = size.stations * heard * (LINK_BYTES + 2 * streams / size.stations * 16 * size.rx)
    # A station copies its users' channels into whole blocks of lanes, and each peer's packets into its views.
    lanes = (size.users + size.stations * LANES) * (heard + 1) * matrix_bytes
    views = heard * streams * 5 * 16 * max(size.rx, size.tx)
    return Need(
        radio.subbands * (world + (2 * known + history) * (not radio.near_cells) + remembered + slot + links),
        radio.subbands
        * (
            beside_stations
            + 3 * known
            + history
            + 2 * remembered
            + lanes
            + views
            + size.stations * STATION_BYTES
        ),
    )


def _worlds(plan: Plan, size: Size, link_bytes: float) -> Need:
    """The channels and gains of one subband."""
    near = plan.drop.radio.near_cells
    if not near:
        return Need(size.stations * size.users * link_bytes, 0)
    given, horizon = plan.drop.given, horizon_of(near, size.stations)
    in_file = 0 if given.channels is None else given.channels.nbytes / (size.stations * size.users)
    if in_file or given.gains is not None:
        horizon = size.stations
    links = size.users * (min(near, size.stations) + plan.peers_among(size.stations))
    link_lists = 8 * (size.users * horizon + size.stations * SAMPLED_USERS) + links * (40 + in_file)
    return Need(link_lists + size.stations * horizon * SURVEYED_BYTES, link_lists + links * link_bytes)


def actors_bytes(stations: int, per_actor: int) -> float:
    return math.ceil(stations / per_actor) * PROCESS_BYTES


def least_per_actor(stations: int, spare_bytes: float) -> int | None:
    """The smallest packing whose actors fit, if any does."""
    actors = int(spare_bytes // PROCESS_BYTES)
    return math.ceil(stations / actors) if actors > 0 else None
