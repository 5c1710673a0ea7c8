"""The directed links between stations, and the rules that give them their settings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cellfp.base.arrays import Flags, Integers
from cellfp.base.draws import draw_key
from cellfp.network.radio.drop import Drop

# Columns of a table of settings, with the values of a perfect link. Times in seconds, rates in bit/s.
PERFECT = {
    "latency": 0.0,
    "latency_per_km": 0.0,
    "jitter": 0.0,
    "rate": np.inf,
    "loss": 0.0,
    "burst_loss": 0.0,
    "burst_length": 5.0,
    "duplication": 0.0,
    "reordering": 0.0,
    "reorder_delay": 5e-3,
    "corruption": 0.0,
}
(
    LATENCY,
    LATENCY_PER_KM,
    JITTER,
    RATE,
    LOSS,
    BURST_LOSS,
    BURST_LENGTH,
    DUPLICATION,
    REORDERING,
    REORDER_DELAY,
    CORRUPTION,
) = range(len(PERFECT))
# Further columns, for a list of delays that each packet draws from.
FIRST_DELAY, DELAYS, MEAN_DELAY, LONGEST_DELAY = range(len(PERFECT), len(PERFECT) + 4)

PRESETS = {
    "ideal": {"latency": (2.5e-6, 2.5e-6), "rate": (10e9, 10e9)},
    "fibre": {"latency": (5e-3, 10e-3), "rate": (100e6, 1000e6)},
    "wireless": {"latency": (5e-3, 35e-3), "rate": (10e6, 100e6)},
    "dsl": {"latency": (15e-3, 60e-3), "rate": (10e6, 100e6)},
}


@dataclass(frozen=True)
class LinkRule:
    """Settings for the links from some stations to others; None stands for all."""

    values: Mapping[str, float]
    preset: str | None = None
    senders: Sequence[int] | None = None
    receivers: Sequence[int] | None = None
    one_way: bool = False
    within_site: bool | None = None  # only the links inside sites, or only those between them
    hop: tuple[int, int] | None = None  # in place of senders and receivers: two nodes of the topology
    delays_s: tuple[float, ...] = ()  # in place of the latency

    def ranges(self) -> dict[str, tuple[float, float]]:
        """The lowest and the highest value of each setting that it makes."""
        written = {**self.values, "latency": 0.0} if self.delays_s else self.values
        return (PRESETS[self.preset] if self.preset else {}) | {
            name: (own, own) for name, own in written.items()
        }


class Links:
    """Ordered by receiver, then by sender."""

    def __init__(self, drop: Drop, peers: Sequence[Integers]) -> None:
        self.drop, self.peers = drop, peers
        self.senders: Integers = np.concatenate(peers).astype(np.int64)
        self.receivers: Integers = np.repeat(np.arange(len(peers)), [len(heard) for heard in peers])
        self.sending_sites, self.receiving_sites = drop.sites_of(self.senders), drop.sites_of(self.receivers)
        self.is_within: Flags = self.sending_sites == self.receiving_sites
        self.fan_out: Integers = np.bincount(self.senders, minlength=len(peers))

    def __len__(self) -> int:
        return len(self.senders)

    def ends(self) -> list[tuple[int, int]]:
        return list(zip(self.senders.tolist(), self.receivers.tolist(), strict=True))

    def key(self, purpose: str) -> int:
        return draw_key(self.drop.spec.seed, purpose, self.drop.spec.drop)
