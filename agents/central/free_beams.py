"""A sweep over one subband: each stream in turn goes to whoever adds most to the exact f_o, or to nobody.

With a stream empty, let station j have the covariance C_j, and its stream o the filter f_o and gamma_o. A new
beam v leaves that stream 1 + gamma_o over 1 + r_o, where

    r_o = (1 + gamma_o) |v' b_o|^2 / (1 + v' G_j v),    b_o = H_j' f_o,    G_j = H_j' inverse(C_j) H_j

and has the SINR v' G v at its own station. This is kernels/priced_beam.py with no price left to estimate.
"""

from typing import NamedTuple

import numpy as np

from cellfp.agents.central.reception import (
    Network,
    Receivers,
    Reception,
    fit_receivers,
    lane_sum,
    new_receivers,
    radiate,
    rate,
    seat,
    whiten,
)
from cellfp.agents.kernels.covariance import is_silent
from cellfp.agents.kernels.priced_beam import LEAST_MULTIPLIER
from cellfp.agents.kernels.streams import EMPTY
from cellfp.base.arrays import Complexes, Integers, inlined, lean, threaded
from cellfp.base.lanes import (
    LANES,
    Lanes,
    any_above,
    conjugate,
    lane,
    load,
    power,
    real,
    scratch,
    spread,
)

BAND = 0  # subbands do not touch each other, so each is searched as a network of its own
STEPS = 4  # of a beam, from each start
HOPE = 2.0  # a beam is given up once this many times its last step's gain would not make it the best


class _Candidate(NamedTuple):
    gains: Lanes  # (blocks, N, N): G_j
    leaks: Lanes  # (blocks, L, N): b_o
    whitened: Lanes  # (N, M)
    pulled: Lanes  # (2, N): G_j v, and a stream's tangent
    slopes: Lanes  # (N, N)
    gain: Complexes  # (N, N): G at its own station
    slope: Complexes  # (2, N, N): of the others' loss, at the trial beam; and its factor
    trial: Complexes  # (N,)
    winner: Complexes  # (N,)


@threaded
def sweep(
    network: Network, cells: Integers, has_challengers: bool, schedule: Complexes, reception: Reception
) -> float:
    """In place, over these cells of a network with one subband. Returns its weighted sum rate."""
    (_, _, rx, tx, _), receivers, some = network.channels.shape, new_receivers(network), spread(0j)
    blocks, beams = len(receivers.roots), schedule[BAND]
    work = _Candidate(
        scratch((blocks, tx, tx), some),
        scratch((blocks, network.streams, tx), some),
        scratch((tx, rx), some),
        scratch((2, tx), some),
        scratch((tx, tx), some),
        scratch((tx, tx), 0j),
        scratch((2, tx, tx), 0j),
        scratch((tx,), 0j),
        scratch((tx,), 0j),
    )
    for cell in cells:
        is_open = has_challengers  # to a stream that is empty: once nobody wants one, nobody wants the next
        for stream in range(network.streams):
            incumbent = reception.users[BAND, stream, cell]
            if incumbent == EMPTY and not is_open:
                continue
            if incumbent != EMPTY:
                radiate(network, BAND, incumbent, beams[incumbent], -1.0, reception, work.whitened[0])
                seat(network, beams, BAND, cell, stream, EMPTY, reception)
            without = fit_receivers(network, BAND, reception, receivers)
            chosen = _choose(network, cell, incumbent, has_challengers, without, beams, receivers, work)
            if chosen == EMPTY:
                is_open = False
            else:
                radiate(network, BAND, chosen, beams[chosen], 1.0, reception, work.whitened[0])
                seat(network, beams, BAND, cell, stream, chosen, reception)
    return fit_receivers(network, BAND, reception, receivers)


@lean
def _choose(
    network: Network,
    cell: int,
    incumbent: int,
    has_challengers: bool,
    without: float,
    beams: Complexes,
    receivers: Receivers,
    work: _Candidate,
) -> int:
    """The stream's new user, whose beam it writes. `without` is the weighted sum rate if there is none."""
    best, chosen, first, trial = without, EMPTY, network.starts[cell], work.trial
    for place in range(-1, network.starts[cell + 1] - first if has_challengers else 0):
        user = incumbent if place < 0 else first + place
        if user == EMPTY or not network.weights[user] > 0 or (place >= 0 and not is_silent(beams, user)):
            continue
        weight = network.weights[user]
        _prepare(network, cell, user, receivers, work)
        # The incumbent goes on from its beam. The others start from the prices of silence, and at full power.
        for start in range(1 if place < 0 else 2):
            if place < 0:
                for tx in range(len(trial)):
                    trial[tx], beams[user, tx] = beams[user, tx], 0
            elif start == 0:
                strongest = _strongest_beam(work.gain, trial)
                if not without + weight * lane(rate(network, spread(strongest)), 0) > best:
                    break
                _others_rate(network, user, 0.0, receivers, work)
                if not _step(network, weight, work):
                    continue
            elif not _to_full_power(network, work):
                break
            last = -np.inf
            for step in range(STEPS):
                own = weight * lane(rate(network, spread(_quadratic(work.gain, trial))), 0)
                value = own + _others_rate(network, user, 1.0, receivers, work)
                if value > best:
                    best, chosen = value, user
                    for tx in range(len(trial)):
                        work.winner[tx] = trial[tx]
                elif not value + HOPE * (value - last) > best:
                    break
                last = value
                if step + 1 < STEPS and not _step(network, weight, work):
                    break
    for tx in range(len(trial)):
        if incumbent != EMPTY:
            beams[incumbent, tx] = 0
        if chosen != EMPTY:
            beams[chosen, tx] = work.winner[tx]
    return chosen


@inlined
def _prepare(network: Network, cell: int, user: int, receivers: Receivers, work: _Candidate) -> None:
    """The user's G_j and b_o."""
    antennas, rows = work.whitened.shape
    for block in range(len(work.gains)):
        for tx in range(antennas):
            column = work.whitened[tx]
            for rx in range(rows):
                column[rx] = load(network.channels, (BAND, user, rx, tx, block * LANES))
            for stream in range(network.streams):
                total = spread(0j)
                for rx in range(rows if any_above(receivers.terms[block, stream, 0], 0) else 0):
                    total += conjugate(column[rx]) * receivers.filters[block, stream, rx]
                work.leaks[block, stream, tx] = total
            whiten(receivers.roots[block], column)
            for other in range(tx + 1):
                total = spread(0j)
                for rx in range(rows):
                    total += conjugate(column[rx]) * work.whitened[other, rx]
                work.gains[block, other, tx], work.gains[block, tx, other] = conjugate(total), total
    for row in range(antennas):
        for other in range(antennas):
            work.gain[row, other] = lane(work.gains[cell // LANES, row, other], cell)


@lean
def _others_rate(network: Network, user: int, share: float, receivers: Receivers, work: _Candidate) -> float:
    """The other streams' weighted sum rate under this share of the trial beam's power. Fills their slope."""
    trial, slopes, pulled, tangent = work.trial, work.slopes, work.pulled[0], work.pulled[1]
    size, total, white_slope, energy = len(trial), spread(0.0), spread(0.0), 0.0
    for row in range(size):
        energy += share * power(trial[row])
        for column in range(row + 1):
            slopes[row, column] = spread(0j)
    for block in range(len(work.gains)):
        unforeseen, reach = load(network.unforeseen, (user, block * LANES)), spread(1.0)
        for row in range(size):
            entry = spread(0j)
            for column in range(size):
                entry += work.gains[block, row, column] * trial[column]
            pulled[row], reach = entry, reach + share * real(entry * trial[row].conjugate())
        shrink = share / reach
        for stream in range(network.streams):
            weight, level = receivers.terms[block, stream, 0], receivers.terms[block, stream, 1]
            if not any_above(weight, 0):
                continue
            leak, white = spread(0j), unforeseen * receivers.terms[block, stream, 2]
            for row in range(size):
                leak += work.leaks[block, stream, row] * trial[row].conjugate()
            level = level / (1 + level * (power(leak) * shrink + white * energy))
            total += weight * rate(network, level - 1)
            price, leak = weight * level * level / (level + (network.gap - 1)), leak * shrink
            white_slope += price * white
            for row in range(size):
                tangent[row] = work.leaks[block, stream, row] - pulled[row] * leak
                priced = price * tangent[row]
                for column in range(row + 1):
                    slopes[row, column] += priced * conjugate(tangent[column])
    for row in range(size):
        slopes[row, row] += white_slope
        for column in range(row + 1):
            work.slope[0, row, column] = lane_sum(slopes[row, column])
    return float(lane_sum(total))


@lean
def _step(network: Network, weight: float, work: _Candidate) -> bool:
    """Towards the maximum of the own rate less v' A v, for the slope A, as in `climb`.

    Returns False if silence is best; the trial beam is then the direction that came nearest.
    """
    trial, gain, slope, factor = work.trial, work.gain, work.slope[0], work.slope[1]
    size, sinr, solved = len(trial), _quadratic(gain, trial), factor[0]
    shift = (weight * sinr / (network.gap + sinr) - _quadratic(slope, trial)) / _energy(trial)
    shift = max(shift, LEAST_MULTIPLIER * weight)
    for row in range(size):
        solved[row] = 0
        for column in range(size):
            solved[row] += gain[row, column] * trial[column]
    for row in range(size):
        trial[row] = solved[row]
    for row in range(size):  # L D L' of A + shift I, with L below and 1 / D on the diagonal
        pivot = slope[row, row].real + shift
        for column in range(row):
            entry = slope[row, column]
            for earlier in range(column):
                entry -= factor[earlier, row] * factor[column, earlier].conjugate()
            factor[column, row], factor[row, column] = entry, entry * factor[column, column].real
            pivot -= (entry * factor[row, column].conjugate()).real
            trial[row] -= factor[row, column] * trial[column]
        factor[row, row] = 1 / max(pivot, shift)
    for row in range(size - 1, -1, -1):
        trial[row] *= shift * factor[row, row].real
        for later in range(row + 1, size):
            trial[row] -= factor[later, row].conjugate() * trial[later]
    sinr = _quadratic(gain, trial)
    level = min(
        weight / _quadratic(slope, trial) - network.gap / sinr, network.peak / sinr, 1 / _energy(trial)
    )
    if not 0 < level < np.inf:
        return False
    for row in range(size):
        trial[row] *= np.sqrt(level)
    return True


@inlined
def _to_full_power(network: Network, work: _Candidate) -> bool:
    """Or to the peak rate. Returns whether that is another beam."""
    level = min(1 / _energy(work.trial), network.peak / _quadratic(work.gain, work.trial))
    for row in range(len(work.trial)):
        work.trial[row] *= np.sqrt(level)
    return bool(level < np.inf and abs(level - 1) > 1e-6)


@inlined
def _strongest_beam(gain: Complexes, beam: Complexes) -> float:
    """Roughly: G's column with the largest diagonal entry, at full power. Returns a bound on any SINR."""
    best, trace = 0, 0.0
    for row in range(len(beam)):
        best, trace = (
            row if gain[row, row].real > gain[best, best].real else best,
            trace + gain[row, row].real,
        )
    for row in range(len(beam)):
        beam[row] = gain[row, best] * (1 / trace)
    scale = 1 / np.sqrt(_energy(beam))
    for row in range(len(beam)):
        beam[row] *= scale
    return trace


@inlined
def _energy(beam: Complexes) -> float:
    total = 0.0
    for row in range(len(beam)):
        total += power(beam[row])
    return total


@inlined
def _quadratic(matrix: Complexes, beam: Complexes) -> float:
    """v' A v, from the lower triangle."""
    total = 0.0
    for row in range(len(beam)):
        total += matrix[row, row].real * power(beam[row])
        for column in range(row):
            total += 2 * (beam[row].conjugate() * matrix[row, column] * beam[column]).real
    return max(total, 0.0)
