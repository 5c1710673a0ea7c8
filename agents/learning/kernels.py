"""The arithmetic of an observation and of an action. In NumPy it would cost more than the rest of a slot."""

from typing import Any

import numpy as np

from cellfp.agents.kernels.eigen import diagonalise
from cellfp.base.arrays import Complexes, Integers, Reals, inlined, kernel, lean
from cellfp.base.lanes import LANES, conjugate, gather, lane, real, scratch, spread

DECADES, BOUND = 3, 5.0  # a level of 1 is 30 dB, and none passes 150 dB
NEVER = -1  # in place of the slot of a peer's newest message


@inlined
def _level(ratio: float) -> float:
    return float(min(np.log10(1 + max(ratio, 0.0)) / DECADES, BOUND))


@lean
def fill_levels(ratios: Reals, levels: Reals) -> None:
    for place in range(len(ratios)):
        levels[place] = _level(ratios[place])


@kernel
def find_strongest(channels: Complexes, levels: Reals, beams: Complexes) -> None:
    """For each of the links (n, M N): the beam (n, N) with the best SNR, and that SNR's level (n,)."""
    tx = beams.shape[1]
    gram, vectors = scratch((tx, tx), spread(0j)), scratch((tx, tx), spread(0j))
    for first in range(0, len(channels), LANES):
        for row in range(tx):
            for column in range(tx):
                total = spread(0j)
                for at in range(0, channels.shape[1], tx):
                    total += conjugate(gather(channels, first, at + row)) * gather(
                        channels, first, at + column
                    )
                gram[row, column] = total
        diagonalise(gram, vectors)
        for link in range(first, min(first + LANES, len(channels))):
            best = 0
            for basis in range(1, tx):
                if lane(real(gram[basis, basis]), link) > lane(real(gram[best, best]), link):
                    best = basis
            levels[link] = _level(lane(real(gram[best, best]), link))
            for antenna in range(tx):
                beams[link, antenna] = lane(vectors[antenna, best], link)


@kernel
def list_users(
    weights: Reals,
    by_gain: Integers,
    gains: Reals,
    cross_gains: Reals,
    interference: Complexes,
    listed: Integers,
    observation: Any,
) -> int:
    """Fill in the places, and the fields of `Layout` up to the interference. Returns how many are listed.

    Gains (B, K) and cross gains (K, P) are levels. Of users with equal weights, `by_gain` says who is first.
    """
    places, subbands, peers = len(listed), len(gains), cross_gains.shape[1]
    count = 0
    for user in by_gain[np.argsort(-weights[by_gain], kind="mergesort")]:
        if count == places or weights[user] <= 0:
            break
        listed[count] = user
        observation[count] = 1
        observation[places + count] = weights[user] / weights[listed[0]]
        for band in range(subbands):
            observation[2 * places + count * subbands + band] = gains[band, user]
        for peer in range(peers):
            observation[(2 + subbands) * places + count * peers + peer] = cross_gains[user, peer]
        count += 1
    at = (2 + subbands + peers) * places
    if count:
        observation[at] = min(max(np.log10(weights[listed[0]]) / DECADES, -BOUND), BOUND)
    for band in range(len(interference)):
        total = 0.0
        for rx in range(interference.shape[1]):
            total += interference[band, rx, rx].real
        observation[at + 1 + band] = _level(total / interference.shape[1] - 1)
    return count


@lean
def list_messages(messages: Any, sent_in: Integers, slot: int, peers: Integers, fields: Any) -> None:
    """Fill in the last three fields of `Layout`, for these peers in turn."""
    size = messages.shape[1]
    places = len(fields) // (2 + size)
    for place, peer in enumerate(peers):
        if sent_in[peer] != NEVER:
            fields[place], fields[places + place] = 1, min(np.log10(1 + slot - sent_in[peer]), BOUND)
            for number in range(size):
                fields[2 * places + place * size + number] = messages[peer, number]


@lean
def fill_schedule(
    action: Reals, listed: Integers, beams: Complexes, gathers_power: bool, schedule: Complexes
) -> None:
    """With `gathers_power`, a user's limit is shared among the subbands that it uses, and not among all."""
    subbands = len(beams)
    for place, user in enumerate(listed):
        used = 0
        for band in range(subbands):
            used += action[place * subbands + band] > 0
        for band in range(subbands if used else 0):
            share = min(max(action[place * subbands + band], 0.0), 1.0)
            amplitude = np.sqrt(share * subbands / used if gathers_power else share)
            for tx in range(beams.shape[2]):
                schedule[band, user, tx] = amplitude * beams[band, user, tx]
