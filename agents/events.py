"""What a station is told, and what it answers. Between processes these travel as plain lists."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cellfp.agents.messages.wire import PLACE
from cellfp.base.arrays import Complexes, Flags, Integers, Reals, lean
from cellfp.network.backhaul.envelope import Envelope


class Measurement(NamedTuple):
    """Behind the axis of the subbands: "own" (K, M, N) and "incoming" (the peers' users, M, N).

    Where the algorithm needs them, also "outgoing" (K, P, M, N), and "listened" from the users of those who
    hear this station, if they are not its peers.
    """

    channels: dict[str, Complexes]
    errors: dict[
        str, Reals
    ]  # the share of each link's power that it misses; empty if that is the same for all


class SlotStart(NamedTuple):
    slot: int
    wait_s: float  # how long a decision is expected to take
    has_data: Flags | None = None  # (K,); None with full buffers
    # Only without rounds: what has arrived, and the covariances (B, M, M) of the latest transmission that is
    # over.
    packets: Sequence[bytes] = ()
    interference: Complexes | None = None
    interference_slot: int = 0
    line_bytes: float = math.inf  # its share of what its line to other sites can take before the next slot


class Opening(NamedTuple):
    """The first decision of a slot.

    Places and beams go to the simulated air at full precision, not to peers.
    """

    envelopes: Sequence[Envelope]
    places: bytes  # of those who transmit: user k on subband b is b K + k
    beams: bytes
    weights: bytes


# After a round, in a plain tuple for speed: packet, places and beams as above, the share of f_q, and the
# number of stale views of peers with their total age.
RoundEnd = tuple[bytes | None, bytes, bytes, float, int, int]


class DecodingReport(NamedTuple):
    """Of one earlier slot."""

    age: int
    interference: Complexes  # (B, M, M)
    first_attempts: Sequence[Sequence[int]]  # each with its user, MCS and success


class GrantRequest(NamedTuple):
    """The places and beams that the users will send with; a straggler's are those of an earlier slot."""

    places: bytes
    beams: bytes
    reports: Sequence[DecodingReport]


class Grants(NamedTuple):
    mcs: Integers  # (B, K). With NO_BLOCK, a user stays silent on that subband
    forgone_nats: (
        Reals  # (K,): the rate that it would have had where it was scheduled, but too weak for a block
    )


class SlotEnd(NamedTuple):
    rates_mbps: Reals  # (K,): what its users really got
    has_data: Flags | None = None  # as the slot opened


def schedule_of(places: bytes, beams: bytes, own: Complexes) -> Complexes:
    """Beams (B, K, N), for a cell with the channels `own` (B, K, M, N)."""
    subbands, users, _, tx = own.shape
    rows = np.zeros((subbands * users, tx), np.complex128)
    rows[np.frombuffer(places, PLACE)] = np.frombuffer(beams, np.complex128).reshape(-1, tx)
    return rows.reshape(subbands, users, tx)


def listed(schedule: Complexes) -> tuple[bytes, Complexes]:
    """Its places and beams."""
    rows = schedule.reshape(-1, schedule.shape[2])
    places, beams = np.empty(len(rows), PLACE), np.empty_like(rows)
    count = _list(rows, places, beams)
    return places[:count].tobytes(), beams[:count]


@lean
def _list(rows: Complexes, places: Any, beams: Complexes) -> int:
    count = 0
    for place in range(len(rows)):
        is_sent = False
        for tx in range(rows.shape[1]):
            beams[count, tx], is_sent = rows[place, tx], is_sent or rows[place, tx] != 0
        places[count], count = place, count + is_sent
    return count
