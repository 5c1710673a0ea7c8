"""The NR grants that are nearest to any schedule. The rule is our own choice."""

from typing import Any

import numpy as np

from cellfp.agents.events import listed, schedule_of
from cellfp.agents.kernels.covariance import arrivals
from cellfp.agents.messages.wire import PLACE
from cellfp.base.arrays import Complexes, Integers, Reals, inlined, kernel
from cellfp.base.lanes import power, scratch
from cellfp.network.grants import PRECODERS, pilots

ROUNDING = 1e-13  # of an amplitude


def nearest_grants(places: bytes, beams: bytes, own: Complexes, weights: Reals) -> tuple[bytes, bytes]:
    """A schedule that holds only grants stays exactly as it is.

    Where a subband has more users than ports, those with the best w log(1 + SNR) stay. The users then take
    their nearest grants in the order of that worth, each on the subbands that still have a port.
    """
    subbands, users, rx, tx = own.shape
    ports, rows = pilots(rx)[0], np.frombuffer(beams, np.complex128).reshape(-1, tx)
    if _are_grants(np.frombuffer(places, PLACE), rows, subbands, users, ports, PRECODERS[tx]):
        return places, beams
    schedule = schedule_of(places, beams, own)
    worth = weights * np.log1p((np.abs(arrivals(own, schedule)) ** 2).sum(axis=2))
    np.put_along_axis(schedule, (-worth).argsort(axis=1, kind="stable")[:, ports:, None], 0, axis=1)
    _round(schedule, (-worth.sum(axis=0)).argsort(kind="stable"), ports, PRECODERS[tx])
    places, rows = listed(schedule)
    return places, rows.tobytes()


@kernel
def _are_grants(
    places: Any, beams: Complexes, subbands: int, users: int, ports: int, precoders: Complexes
) -> bool:
    """A user's places must come in the order of the subbands, as they do from any algorithm."""
    taken, widths, last_rows = scratch((subbands,), 0), scratch((users,), 0), scratch((users,), 0)
    for band in range(subbands):
        taken[band] = 0
    for user in range(users):
        widths[user] = 0
    for row in range(len(places)):
        band, user = divmod(int(places[row]), users)
        if taken[band] == ports or (widths[user] and places[last_rows[user]] + users != places[row]):
            return False
        for tx in range(beams.shape[1] if widths[user] else 0):
            if beams[row, tx] != beams[last_rows[user], tx]:
                return False
        taken[band], widths[user], last_rows[user] = taken[band] + 1, widths[user] + 1, row
    for user in range(users):
        if widths[user] and not _is_precoded(beams[last_rows[user]], precoders, subbands / widths[user]):
            return False
    return True


@inlined
def _is_precoded(beam: Complexes, precoders: Complexes, most_density: float) -> bool:
    """Every entry of a precoder that is not 0 has the power 1 / N."""
    density = 0.0
    for tx in range(len(beam)):
        density = max(density, power(beam[tx]) * len(beam))
    amplitude = np.sqrt(min(density, most_density))
    for precoder in range(len(precoders) if density else 0):
        error = 0.0
        for tx in range(len(beam)):
            error += power(beam[tx] - amplitude * precoders[precoder, tx])
        if error <= ROUNDING**2 * density:
            return True
    return False


@kernel
def _round(schedule: Complexes, order: Integers, ports: int, precoders: Complexes) -> None:
    """In place, by the squared distance over all subbands, in which a beam's common phase is free.

    For a precoder and a run, the best amplitude is the mean of the projections, or the power limit.
    """
    subbands, _, antennas = schedule.shape
    taken, projections = scratch((subbands,), 0), scratch((subbands,), 0.0)
    for band in range(subbands):
        taken[band] = 0
    for user in order:
        best, grant = 0.0, (0, 0, 0, 0.0)
        for precoder in range(len(precoders)):
            norm = 0.0
            for tx in range(antennas):
                norm += power(precoders[precoder, tx])
            for band in range(subbands):
                product = 0j
                for tx in range(antennas):
                    product += precoders[precoder, tx].conjugate() * schedule[band, user, tx]
                projections[band] = np.sqrt(power(product))
            for first in range(subbands):
                total = 0.0
                for last in range(first, subbands if projections[first] else 0):
                    if taken[last] == ports:
                        break
                    total, width = total + projections[last], last + 1 - first
                    amplitude = min(total / (width * norm), np.sqrt(subbands / width))
                    closeness = amplitude * (2 * total - width * norm * amplitude)
                    if closeness > best:
                        best, grant = closeness, (precoder, first, last + 1, amplitude)
        precoder, first, stop, amplitude = grant
        for band in range(subbands):
            is_held = first <= band < stop
            taken[band] += is_held
            for tx in range(antennas):
                schedule[band, user, tx] = amplitude * precoders[precoder, tx] if is_held else 0
