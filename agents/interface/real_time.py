"""The interface of an algorithm that never waits, on one band. scheduler.py has that for the whole band."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cellfp.agents.interface.algorithm import Algorithm, Cell, Decision, Feedback, Interferers, Victims
from cellfp.agents.interface.scheduler import Scheduler
from cellfp.agents.messages.kinds.decision import Plans
from cellfp.agents.messages.kinds.feedback import Prices
from cellfp.base.arrays import Complexes, Integers, Reals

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
    _forecast: Callable[[str, int], Complexes]
    _weights_after: Callable[[Reals], Reals]

    def forecast(self, lead: int) -> tuple[Complexes, Complexes]:
        """`own` and `incoming` as expected for the transmission of `lead` slots later."""
        return self._forecast("own", lead), self._forecast("incoming", lead)

    def weights_after(self, rates: Reals) -> Reals:
        """The weights (K,) once its users have had these rates (n, K), in nats, for n slots."""
        return self._weights_after(np.asarray(rates, float).reshape(len(rates), len(self.weights)))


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
        return None  # a real-time algorithm has no rounds

    def transmit(self, heard: Victims) -> tuple[Decision, float]:
        return self.decision, 0.0


def never_waits(algorithm: type) -> bool:
    return issubclass(algorithm, RealTimeAlgorithm | Scheduler)


def news_of(plans: Plans, prices: Prices) -> list[News]:
    """Of one subband, in the order of sending: the oldest first, and a slot's decisions before its prices."""
    news, ends = [], plans.packets.searchsorted(np.arange(len(plans.peers) + 1)).tolist()
    for packet, header in enumerate(zip(*(column.tolist() for column in plans[:3]), strict=True)):
        rows = slice(ends[packet], ends[packet + 1])
        news.append(News(*header, Interferers(plans.users[rows], plans.beams[rows]), None))  # type: ignore[call-arg]
    for packet, header in enumerate(zip(*(column.tolist() for column in prices[:3]), strict=True)):
        news.append(News(*header, None, prices.matrices[packet, :, 0], float(prices.white[packet, 0])))  # type: ignore[call-arg]
    return sorted(news, key=lambda item: -item.age)
