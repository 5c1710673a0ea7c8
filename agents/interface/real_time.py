"""The interface of an algorithm that decides in every slot and never waits. Sizes are as in algorithm.py."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cellfp.agents.interface.algorithm import Algorithm, Cell, Decision, Feedback, Interferers, Victims
from cellfp.base.arrays import Complexes, Integers, Reals, kernel

MOST_LEAD = 10_000


class News(NamedTuple):
    """One packet from a peer: a decision or prices."""

    peer: int  # from 0 to P - 1
    age: int  # slots since it was sent
    slot: int  # the one that it is meant for
    interferers: Interferers | None
    prices: Complexes | None  # (K, N, N): user k's beam v costs this peer v' A[k] v
    white_price: float = 0.0  # with prices: what a unit of power on each of its antennas costs the peer


@dataclass(frozen=True, eq=False, kw_only=True)
class RealTimeCell(Cell):
    """Everything is in units of the thermal noise: channels are not divided by the background."""

    gains: Reals  # (K,): its users' mean gains to itself
    others: Integers  # (S,): other stations' numbers, the P peers first
    cross_gains: Reals  # (K, S): its users' mean gains to those
    peer_of: Integers  # (the peers' users,): whose user each row of `incoming` is
    interference: Complexes | None  # (M, M): the covariance of noise and other cells, as last measured
    interference_slot: int  # whose transmissions that was
    uncertainty: float  # the share of a channel's power at the transmission that its measurements do not tell
    gap: float  # a rate follows log(1 + SINR / gap); 1 with Shannon's rates
    peak_sinr: float  # beyond which a rate grows no more; infinite with Shannon's rates
    _forecast: Callable[[int], dict[str, Complexes]]
    _averaging: float  # 0 with fixed weights
    _mbps_per_nat: float

    def forecast(self, lead: int) -> tuple[Complexes, Complexes]:
        """`own` and `incoming` as expected for the transmission of `lead` slots later."""
        channels = self._forecast(lead)
        return channels["own"], channels["incoming"]

    def weights_after(self, rates: Reals) -> Reals:
        """The weights (K,) once its users have had these rates (n, K), in nats, for n slots."""
        if not self._averaging:
            return self.weights
        return _weights_after(
            self.weights,
            np.asarray(rates, float).reshape(len(rates), len(self.weights)),
            self._averaging,
            self._mbps_per_nat,
        )


class RealTimeAlgorithm(Algorithm):
    """One station's part in one slot, without rounds. A new instance is made for each slot."""

    reads_prices = True
    cell: RealTimeCell

    def __init__(self, cell: RealTimeCell) -> None:
        super().__init__(cell)
        self._outgoing_mail: list[tuple[Decision | Feedback, int]] = []
        self._expected: Complexes | None = None

    @abstractmethod
    def decide(self, news: Sequence[News]) -> Decision:
        """This slot's transmission, given the packets that arrived since the last slot opened."""

    def send(self, message: Decision | Feedback, lead: int = 0) -> None:
        """Tell the peers a decision or receivers, for the slot `lead` slots later. At most one of each."""
        self._outgoing_mail.append((message, lead))

    def expect(self, covariance: Complexes) -> None:
        """Tell link adaptation the noise and interference (M, M) of this slot, in place of the mean."""
        self._expected = covariance

    def receive(self, heard: Interferers) -> None:
        """Never called."""

    def transmit(self, heard: Victims) -> tuple[Decision, float]:
        """Never called."""
        return self.decision, 0.0


@kernel
def _weights_after(weights: Reals, rates: Reals, step: float, mbps_per_nat: float) -> Reals:
    later = np.zeros(len(weights))
    for user in range(len(weights)):
        if not weights[user]:  # it has no data
            continue
        average = 1 / weights[user]
        for slot in range(len(rates)):
            average += step * (mbps_per_nat * rates[slot, user] - average)
        later[user] = 1 / max(average, 1e-12 * mbps_per_nat)
    return later
