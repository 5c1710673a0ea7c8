"""The directed links between stations, and the settings of each."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cellfp.base.arrays import Flags, Integers, Reals
from cellfp.base.draws import draw_key, uniforms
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
    "cut": 0.0,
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
    CUT,
) = range(len(PERFECT))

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


class Links:
    """Ordered by receiver, then by sender."""

    def __init__(self, drop: Drop, peers: Sequence[Integers]) -> None:
        self.drop, self.peers = drop, peers
        self.senders: Integers = np.concatenate(peers).astype(np.int64)
        self.receivers: Integers = np.repeat(np.arange(len(peers)), [len(heard) for heard in peers])

    def __len__(self) -> int:
        return len(self.senders)

    def key(self, purpose: str) -> int:
        return draw_key(self.drop.spec.seed, purpose, self.drop.spec.drop)

    def settings(self, rules: Iterable[LinkRule]) -> Reals:
        """(links, columns). Later rules override earlier ones; LATENCY includes the part by distance."""
        table = np.tile(list(PERFECT.values()), (len(self), 1))
        columns = list(PERFECT)
        for rule in rules:
            chosen = self._chosen(rule)
            for name, (low, high) in PRESETS[rule.preset].items() if rule.preset else ():
                # Both directions share a line, and so a draw.
                ends = np.minimum(self.senders, self.receivers), np.maximum(self.senders, self.receivers)
                table[chosen, columns.index(name)] = (
                    low + (high - low) * uniforms(self.key(name), *ends)[chosen]
                )
            for name, value in rule.values.items():
                table[chosen, columns.index(name)] = value
        distances_km = self.drop.station_distances_m(self.senders, self.receivers) / 1000
        table[:, LATENCY] += table[:, LATENCY_PER_KM] * distances_km
        return table

    def _chosen(self, rule: LinkRule) -> Flags:
        forwards = _among(self.senders, rule.senders) & _among(self.receivers, rule.receivers)
        backwards = _among(self.receivers, rule.senders) & _among(self.senders, rule.receivers)
        chosen = forwards if rule.one_way else forwards | backwards
        if rule.within_site is None:
            return chosen
        is_within = self.drop.sites_of(self.senders) == self.drop.sites_of(self.receivers)
        return np.asarray(chosen & (is_within == rule.within_site))


def _among(stations: Integers, chosen: Sequence[int] | None) -> Flags:
    return np.ones(len(stations), bool) if chosen is None else np.isin(stations, chosen)
