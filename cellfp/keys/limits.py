"""The largest input that cellfp takes. Each limit is checked before anything of that size is allocated."""

from cellfp.errors import InputError

STATIONS = 50_000
USERS = 2_000_000
USERS_IN_A_CELL = 65_535  # a packet names a user by its 16-bit place in the cell
STATION_ANTENNAS = 256
USER_ANTENNAS = 64
SUBBANDS = 275  # NR's most resource blocks
ROUNDS = 10_000
SLOTS = 1_000_000
DROPS = 10_000
SWEEP_POINTS = 1_000
RUNS = 100_000
FILES = 1_000_000
CHANNEL_BYTES = 8 * 2**30  # without `near_cells`, a run holds every link's channel
ARRAY_BYTES = 4 * 2**30
TEXT_BYTES = 64 * 2**20

STATED = {
    "Cells": STATIONS,
    "Users": USERS,
    "Users in one cell, times the subbands": USERS_IN_A_CELL,
    "Antennas of a station": STATION_ANTENNAS,
    "Antennas of a user": USER_ANTENNAS,
    "Subbands": SUBBANDS,
    "Rounds in a slot": ROUNDS,
    "Slots": SLOTS,
    "Drops": DROPS,
    "Files of traffic in a drop": FILES,
    "Sweep points": SWEEP_POINTS,
    "Runs: algorithms x drops x sweep points": RUNS,
    "MiB of channels without `near_cells`: 16 bytes x stations x users x rx x tx": CHANNEL_BYTES // 2**20,
    "MiB of an array from a file, at 16 bytes a number": ARRAY_BYTES // 2**20,
    "MiB of a scenario or CSV file": TEXT_BYTES // 2**20,
}


def excesses(stations: int, users: int, rx: int, tx: int, *, holds_all: bool = True) -> list[str]:
    """One phrase for each size of a network that is past its limit."""
    sizes = [
        (stations, STATIONS, "stations"),
        (users, USERS, "users"),
        (rx, STATION_ANTENNAS, "station antennas"),
        (tx, USER_ANTENNAS, "user antennas"),
        (16 * stations * users * rx * tx * holds_all // 2**20, CHANNEL_BYTES // 2**20, "MiB of channels"),
    ]
    return [f"{size:,} {what} are past the limit of {limit:,}" for size, limit, what in sizes if size > limit]


def check_unpacked_size(what: str, numbers: int) -> None:
    size = 16 * numbers  # as complex numbers in double precision
    if size > ARRAY_BYTES:
        raise InputError(
            f"{what} would unpack to {size // 2**20:,} MiB, past the limit of {ARRAY_BYTES // 2**20:,} MiB. "
            "Keep only the part that you need, such as one subcarrier."
        )
