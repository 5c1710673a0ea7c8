"""How much memory runs need, so that one that cannot fit is refused before it starts."""

import math
from typing import NamedTuple

import psutil

from cellfp.agents.algorithms.local.interference_statistics import TURNS
from cellfp.agents.interface.scheduler import Scheduler
from cellfp.coordinator.protocol.plan import Plan
from cellfp.coordinator.runtimes import cgroups
from cellfp.network.prediction import WIENER_HISTORY
from cellfp.network.radio.fading import is_static
from cellfp.network.radio.near.sparse_drop import SAMPLED_USERS, horizon_of
from cellfp.network.radio.tr38901.multipath import bytes_per_link

# Measured with the benchmarks, and rounded up.
PROCESS_BYTES = 180 * 2**20  # Python with NumPy, SciPy and Numba
RAY_BYTES = 600 * 2**20
LINK_BYTES = 1200
STATION_BYTES = 20_000
SURVEYED_BYTES = 100  # for each station and cell within its horizon
REMEMBERED_BYTES = 1000  # by a real-time station, for each user and peer
SAVED_COPIES = 3  # of the stations' state, on its way to a checkpoint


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
    radio, needs, matrix_bytes = plan.drop.radio, plan.needs(size.stations), 16 * size.rx * size.tx
    heard, is_whole_band = needs.neighbours, issubclass(plan.algorithm_class(), Scheduler)
    # A changing channel is held as first, present and next, or beside its rays. An estimate is one more.
    changes = not is_static(plan.drop)
    copies = 1 + changes * (1 if radio.has_rays else 2) + radio.has_estimation_error
    copies += 2 * (radio.reception == "site")  # stacked
    # Rays need a second window of time only where a measurement can come after a later transmission's
    # channel.
    delay = (radio.grant_delay + plan.backhaul.compute_s) / radio.frame.interval_s
    goes_back = (
        (plan.has_rounds and not plan.backhaul.is_perfect)
        or plan.backhaul.faults
        or round(delay, 9) not in range(5)
    )
    sectors = size.rx / radio.station_antennas  # where there are rays
    link_bytes = copies * matrix_bytes + 32 + sectors * bytes_per_link(radio, 2 if goes_back else 1)
    world, beside_stations = _worlds(plan, size, link_bytes)
    known = size.users * (1 + heard * (1 + needs.outgoing)) * matrix_bytes
    history = known * WIENER_HISTORY * (radio.prediction != "none") / (2 if is_whole_band else 1)
    # What outlasts a slot: the covariances of each turn and of recent slots, and plans and peers' channels.
    covariances = (TURNS + 1) * is_whole_band + (1 + 2 * (1 + delay)) * needs.interference
    kept = size.stations * covariances * 16 * size.rx**2 + known * plan.sends_channels
    kept += plan.is_real_time * size.users * ((heard + 1) * REMEMBERED_BYTES + TURNS * 16 * size.rx)
    streams = (
        size.users if plan.algorithm_class().lists_all_users else min(size.stations * size.rx, size.users)
    )
    links = size.stations * heard * (LINK_BYTES + 2 * streams / size.stations * 16 * size.rx)
    # Kept for a replay: a slot's packets, and each link's entry in an inbox.
    slot = plan.rounds * (16 * streams * (size.rx + size.tx) + size.stations * (400 + 16 * heard))
    # With rounds a station holds its users' channels to all peers twice, and each peer's packets.
    in_rounds = 2 * size.users * (heard + 1) * matrix_bytes + heard * streams * 5 * 16 * max(size.rx, size.tx)
    by_station = 2 * known + history + kept + in_rounds * (not is_whole_band) + size.stations * STATION_BYTES
    return Need(
        radio.subbands * (world + known * (not radio.near_cells) + SAVED_COPIES * kept + slot + links),
        radio.subbands * (beside_stations + by_station),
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
