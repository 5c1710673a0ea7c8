"""The directed links between stations, and the settings of each."""

from collections.abc import Mapping, Sequence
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

    def __init__(self, drop: Drop, peers: Sequence[Integers], has_site_lines: bool = False) -> None:
        self.drop, self.peers = drop, peers
        self.senders: Integers = np.concatenate(peers).astype(np.int64)
        self.receivers: Integers = np.repeat(np.arange(len(peers)), [len(heard) for heard in peers])
        self._sites = drop.sites_of(self.senders)
        self.is_within = self._sites == drop.sites_of(self.receivers)
        self._is_shared = ~self.is_within & has_site_lines
        self.fan_out: Integers = np.bincount(self.senders, minlength=len(peers))
        # For each link, the first one on its line, whose state holds the queue of all.
        self.lines: Integers = np.arange(len(self))
        shared = np.flatnonzero(self._is_shared)
        _, firsts, line_of = np.unique(self._sites[shared], return_index=True, return_inverse=True)
        self.lines[shared] = shared[firsts][line_of]
        # Of such a line, each sector has a share. A station with a line for each link has so many of them.
        sectors = np.bincount(drop.sites_of(np.arange(len(peers))))
        own_lines = np.bincount(self.senders[~self.is_within], minlength=len(peers))
        self.shares: Reals = np.where(self._is_shared, 1 / sectors[self._sites], own_lines[self.senders])

    def __len__(self) -> int:
        return len(self.senders)

    def key(self, purpose: str) -> int:
        return draw_key(self.drop.spec.seed, purpose, self.drop.spec.drop)

    def settings(self, rules: Sequence[LinkRule], faults: Sequence[LinkRule] = ()) -> Reals:
        """(links, columns). LATENCY includes the part by distance.

        Later rules override earlier ones, and faults override them all. Among faults the worse value holds.
        """
        table = self._written(rules, list(PERFECT.values()))
        if faults:
            layers = np.array([self._written([fault], [np.nan] * len(PERFECT)) for fault in faults])
            worst = np.fmax.reduce(layers)
            worst[:, RATE] = np.fmin.reduce(layers[..., RATE])
            table = np.where(np.isnan(worst), table, worst)
        distances_km = self.drop.station_distances_m(self.senders, self.receivers) / 1000
        table[:, LATENCY] += table[:, LATENCY_PER_KM] * distances_km
        return table

    def line_rates(self, rules: Sequence[LinkRule]) -> Reals:
        """For each link, the rate of its site's line. Where none is modelled, its preset's best."""
        best = np.full(len(self), np.inf)
        for rule in rules:
            if rates := _ranges(rule).get("rate"):
                best[self._chosen(rule, "rate")] = np.inf if "rate" in rule.values else rates[1]
        return np.where(self._is_shared, self.settings(rules)[:, RATE], best)

    def _written(self, rules: Sequence[LinkRule], unset: list[float]) -> Reals:
        table, columns = np.tile(unset, (len(self), 1)), list(PERFECT)
        for rule in rules:
            for name, (low, high) in _ranges(rule).items():
                chosen = self._chosen(rule, name)
                drawn = (high - low) * self._draws(name)[chosen] if high > low else 0.0
                table[chosen, columns.index(name)] = low + drawn
        return table

    def _draws(self, name: str) -> Reals:
        """One for both directions of a link, but for a rate one for each site's line."""
        ends = np.minimum(self.senders, self.receivers), np.maximum(self.senders, self.receivers)
        draws = uniforms(self.key(name), *ends)
        if name == "rate":
            draws[self._is_shared] = uniforms(self.key("site's rate"), self._sites, self._sites)[
                self._is_shared
            ]
        return draws

    def _chosen(self, rule: LinkRule, name: str) -> Flags:
        """The links on which the rule sets this column."""
        forwards = _among(self.senders, rule.senders) & _among(self.receivers, rule.receivers)
        backwards = _among(self.receivers, rule.senders) & _among(self.senders, rule.receivers)
        chosen = forwards if rule.one_way else forwards | backwards
        if name == "rate":  # that of a sender's whole line, and of no other site's
            sites = rule.senders and self.drop.sites_of(np.array(rule.senders)).tolist()
            chosen = np.where(self._is_shared, _among(self._sites, sites), chosen)
        return chosen if rule.within_site is None else chosen & (self.is_within == rule.within_site)


def round_trips_s(settings: Reals) -> Reals:
    """The longest, without any wait for a line."""
    held_s = settings[:, REORDER_DELAY] * (settings[:, REORDERING] > 0)
    return np.asarray(2 * (settings[:, LATENCY] + settings[:, JITTER] + held_s))


def _ranges(rule: LinkRule) -> dict[str, tuple[float, float]]:
    """The lowest and the highest value of each setting that the rule makes."""
    written = {name: (value, value) for name, value in rule.values.items()}
    return (PRESETS[rule.preset] if rule.preset else {}) | written


def _among(stations: Integers, chosen: Sequence[int] | None) -> Flags:
    return np.ones(len(stations), bool) if chosen is None else np.isin(stations, chosen)
