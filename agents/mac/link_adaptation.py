"""Each user's MCS, from the predicted SINR and an outer loop. A user sends one block, over all its subbands.

The standard leaves link adaptation to the vendor, so every rule here is our own choice.
"""

from collections.abc import Sequence

import numpy as np

from cellfp.agents.events import DecodingReport, Grants, schedule_of
from cellfp.agents.kernels.covariance import arrivals, receivers_under, roots_of, whitened
from cellfp.agents.kernels.eigen import diagonalise
from cellfp.agents.kernels.streams import fill_grams
from cellfp.agents.spec import StationSpec
from cellfp.base.arrays import Complexes, Flags, Integers, Reals, kernel, lean
from cellfp.base.lanes import LANES, conjugate, lane, scratch, spread
from cellfp.network.mcs import (
    EFFICIENCIES,
    GAPS,
    HIGHEST,
    LEAST_SINR,
    NO_BLOCK,
    ORDERS,
    REPETITIONS,
    TARGET_BLER,
)

# What a failure takes off the user's own margin, and off that of the whole cell, which settles far sooner.
USER_STEP_DB, CELL_STEP_DB = 0.5, 0.1
PROMPT_SLOTS = 4  # with later feedback the steps shrink, or the loop would swing
FIRST_SLOTS = 12  # their blocks are sent before the interference is known, and say nothing of the margin
INTERFERENCE_STEP = 0.05  # the newest measurement's part in the usual interference
RATES = EFFICIENCIES / np.array(REPETITIONS)
FASTEST_FIRST = np.argsort(-RATES, kind="stable")


class LinkAdaptation:
    __slots__ = ("__dict__", "_has_nr_grants")  # which is no part of the state

    def __init__(self, spec: StationSpec) -> None:
        self.margins_db: Reals = np.zeros(spec.users)
        # (B, M, M): the mean covariance of noise and interference. With Shannon's rates nothing is kept.
        self.usual_interference = np.tile(np.eye(spec.rx * spec.adapts_links) + 0j, (spec.subbands, 1, 1))
        self.reports_seen = 0
        self._has_nr_grants = spec.has_nr_grants

    def learn(self, reports: Sequence[DecodingReport]) -> None:
        for age, interference, first_attempts in reports:
            self.reports_seen += 1
            step = max(INTERFERENCE_STEP, 1 / self.reports_seen)
            self.usual_interference += step * (interference - self.usual_interference)
            of_cell = 0.0
            for user, mcs, has_arrived in first_attempts if self.reports_seen > FIRST_SLOTS else ():
                if mcs != (
                    HIGHEST if has_arrived else 0
                ):  # at the table's ends, a margin would grow for ever
                    change = (TARGET_BLER / (1 - TARGET_BLER) if has_arrived else -1) * min(
                        PROMPT_SLOTS / age, 1
                    )
                    self.margins_db[user] += USER_STEP_DB * change
                    of_cell += CELL_STEP_DB * change
            self.margins_db += of_cell

    def in_reach(self, own: Complexes, most_density: int) -> Flags | None:
        """(B, K): who could carry a block, alone at full power under the usual interference.

        None if all could.
        """
        channels = whitened(own, roots_of(self.usual_interference), 1 / most_density)
        is_in_reach = np.empty(own.shape[:2], bool)
        return None if _in_reach(channels, is_in_reach) else is_in_reach

    def grant(self, places: bytes, beams: bytes, own: Complexes, interference: Complexes) -> Grants:
        """For these transmissions on the channels `own`, under the covariances `interference`."""
        subbands, users = own.shape[:2]
        signals = arrivals(own, schedule_of(places, beams, own))
        grants = Grants(np.empty((subbands, users), np.int64), np.zeros(users))
        _, sinr = receivers_under(signals, np.ones(users), roots_of(interference))
        _choose(sinr, self.margins_db, self._has_nr_grants, *grants)
        return grants


@kernel
def _in_reach(channels: Complexes, is_in_reach: Flags) -> bool:
    """By the largest eigenvalue of H' H. Returns whether all are."""
    subbands, _, tx, users = channels.shape
    grams, vectors = scratch((-(-users // LANES), tx, tx), spread(0j)), scratch((tx, tx), spread(0j))
    are_all = True
    for band in range(subbands):
        fill_grams(channels[band], grams)
        for block in range(len(grams)):
            gram = grams[block]
            for row in range(tx):
                for column in range(row):
                    gram[column, row] = conjugate(gram[row, column])
            diagonalise(gram, vectors)
            for user in range(block * LANES, min(block * LANES + LANES, users)):
                is_in_reach[band, user] = False
                for row in range(tx):
                    is_in_reach[band, user] |= lane(gram[row, row], user).real >= LEAST_SINR
                are_all &= is_in_reach[band, user]
    return are_all


@lean
def _choose(sinr: Reals, margins_db: Reals, is_one_run: bool, grants: Integers, forgone_nats: Reals) -> None:
    """The fastest MCS whose block the subbands' `information` fills, or else the lowest.

    A subband that is too weak gets no part of the block, unless that would leave a gap in a run.
    """
    for user in range(len(margins_db)):
        margin, chosen, used, best = 10 ** (margins_db[user] / 10), 0, 0, 0.0
        first, last = len(sinr), -1
        for band in range(len(sinr)):
            if sinr[band, user] >= LEAST_SINR:
                first, last, best = min(first, band), band, max(best, sinr[band, user])
        for band in range(len(sinr)):
            is_used = first <= band <= last if is_one_run else sinr[band, user] >= LEAST_SINR
            grants[band, user], used = 0 if is_used else NO_BLOCK, used + is_used
            forgone_nats[user] += 0.0 if is_used else np.log1p(sinr[band, user])
        most = np.log2(1 + best * margin)
        for rank in range(len(RATES) if used else 0):
            mcs, bits = FASTEST_FIRST[rank], 0.0
            for band in range(len(sinr) if RATES[mcs] <= most else 0):
                if grants[band, user] != NO_BLOCK:
                    bits += min(np.log2(1 + sinr[band, user] * margin / GAPS[mcs]), ORDERS[mcs])
            if bits >= used * RATES[mcs]:
                chosen = mcs
                break
        for band in range(len(sinr)):
            if grants[band, user] != NO_BLOCK:
                grants[band, user] = chosen
