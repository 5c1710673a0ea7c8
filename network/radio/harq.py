"""NR's transport blocks on the air: the true SINR decides, and a block that fails is sent again.

A retransmission takes the user's next grant, whole, once the station knows of the failure and could have
sent that grant. A repetition does likewise, but waits for nothing.
"""

from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from cellfp.base.arrays import Flags, Integers, Reals
from cellfp.base.draws import generator
from cellfp.network.mcs import EFFICIENCIES, NO_BLOCK, REPETITIONS, TARGET_BLER, information
from cellfp.network.radio.drop import Drop
from cellfp.network.radio.traffic import Cargo, Queues

MOST_ATTEMPTS = 4
WATERFALL_DB = 0.4  # the standard deviation of the SINR that one attempt needs
BITS_PER_SYMBOL: list[float] = EFFICIENCIES.tolist()


@dataclass(slots=True)
class Block:
    mcs: int
    bits: int
    cargo: Cargo  # the rest is padding
    gathered: float = 0.0  # bits of information, from all attempts
    sent: int = 0  # times
    due_in: int = 0  # the first slot in which it may be sent again


class Harq:
    def __init__(self, drop: Drop, queues: Queues) -> None:
        self._spec, self._queues = drop.spec, queues
        self.symbols = drop.spec.radio.data_symbols(drop.rx)
        self._open: list[list[Block]] = [[] for _ in range(drop.users)]  # neither arrived nor dropped
        self.counts = dict.fromkeys(("blocks", "first_failures", "retransmissions", "dropped_blocks"), 0)

    def is_due(self, slot: int) -> Flags:
        """Which users have a block to send again."""
        return np.array([any(block.due_in <= slot for block in own) for own in self._open], bool)

    def send(self, slot: int, again_in: int, grants: Integers, sinr: Reals) -> list[tuple[int, int, bool]]:
        """`grants` and `sinr` are (subbands, users). Returns user, MCS and success of each first attempt."""
        is_used, blocks = grants != NO_BLOCK, {}
        widths, granted = is_used.sum(axis=0).tolist(), grants.max(axis=0).tolist()
        for user in np.flatnonzero(widths).tolist():
            if block := self._again(user, slot) or self._new(user, granted[user], widths[user]):
                blocks[user] = block
                granted[user] = block.mcs
        draws = generator(self._spec.seed, "decoding", self._spec.drop, slot).standard_normal(len(granted))
        luck = 10 ** (WATERFALL_DB * (draws - ndtri(TARGET_BLER)) / 10)
        gathered = (self.symbols * information(sinr * is_used * luck, np.array(granted)).sum(axis=0)).tolist()
        firsts = []
        for user, block in blocks.items():
            block.gathered += gathered[user]
            block.sent += 1
            attempts, repeated = divmod(block.sent, REPETITIONS[block.mcs])
            block.due_in = slot + 1 if repeated else again_in
            has_arrived = not repeated and block.gathered >= block.bits
            if not repeated:
                self.counts["blocks" if attempts == 1 else "retransmissions"] += 1
                if attempts == 1:
                    firsts.append((user, block.mcs, has_arrived))
                    self.counts["first_failures"] += not has_arrived
            if has_arrived or attempts == MOST_ATTEMPTS:
                self._queues.settle(user, block.cargo, has_arrived)
                self.counts["dropped_blocks"] += not has_arrived
            else:
                self._open[user].append(block)
        return firsts

    def held_bits(self) -> int:
        return sum(bits for own in self._open for block in own for _, bits in block.cargo)

    def state(self) -> Any:
        return [list(map(astuple, own)) for own in self._open], self.counts

    def restore(self, state: Any) -> None:
        self._open, self.counts = [[Block(*block) for block in own] for own in state[0]], state[1]

    def _again(self, user: int, slot: int) -> Block | None:
        for place, block in enumerate(self._open[user]):
            if block.due_in <= slot:
                return self._open[user].pop(place)
        return None

    def _new(self, user: int, mcs: int, subbands: int) -> Block | None:
        bits = int(BITS_PER_SYMBOL[mcs] * self.symbols * subbands)
        cargo = self._queues.take(user, bits)
        return Block(mcs, bits, cargo) if cargo else None
