"""What packets cross, in one direction, and the settings of each. On a mesh, each link is one hop."""

from collections.abc import Sequence

import numpy as np

from cellfp.base.arrays import Flags, Integers, Reals
from cellfp.base.draws import uniforms
from cellfp.network.backhaul.links import (
    DELAYS,
    FIRST_DELAY,
    JITTER,
    LATENCY,
    LATENCY_PER_KM,
    LONGEST_DELAY,
    MEAN_DELAY,
    PERFECT,
    RATE,
    REORDER_DELAY,
    REORDERING,
    LinkRule,
    Links,
)
from cellfp.network.backhaul.spec import BackhaulSpec

OF_LATENCY = [LATENCY, FIRST_DELAY, DELAYS, MEAN_DELAY, LONGEST_DELAY]  # columns that are set together


class Hops:
    """First the direct links, from station to station. Then both directions of each hop of a topology."""

    def __init__(self, links: Links, spec: BackhaulSpec) -> None:
        self.links, self._rules, topology = links, spec.rules, spec.topology
        direct = self.direct_links = np.flatnonzero(links.is_within | (topology is None))
        routed = (
            np.stack([topology.ends, topology.ends[:, ::-1]], 1).reshape(-1, 2) if topology else direct[:0]
        )
        routed = routed.reshape(-1, 2)
        self.starts: Integers = np.append(links.sending_sites[direct], routed[:, 0])  # sites or routers
        self.ends: Integers = np.append(links.receiving_sites[direct], routed[:, 1])
        self._is_direct = np.arange(len(self.starts)) < len(direct)
        self._senders = np.append(links.senders[direct], routed[:, 0])  # stations, where it is direct
        self._receivers = np.append(links.receivers[direct], routed[:, 1])
        distances_m = links.drop.station_distances_m(links.senders[direct], links.receivers[direct])
        routed_m = np.nan_to_num(topology.lengths_m).repeat(2) if topology else distances_m[:0]
        self._distances_km = np.append(distances_m, routed_m) / 1000
        self._is_shared = (self.starts != self.ends) & spec.has_site_lines
        # For each hop, the first one on its line, whose state holds the queue of all.
        self.lines: Integers = np.arange(len(self.starts))
        shared = np.flatnonzero(self._is_shared)
        _, firsts, line_of = np.unique(self.starts[shared], return_index=True, return_inverse=True)
        self.lines[shared] = shared[firsts][line_of]
        self._first_delays: dict[Sequence[float], int] = {}
        self.delays_s: Reals = np.empty(0)  # all rules' lists, end to end
        for delays_s in dict.fromkeys(rule.delays_s for rule in spec.all_rules):
            self._first_delays[delays_s], self.delays_s = (
                len(self.delays_s),
                np.append(self.delays_s, delays_s),
            )

    def __len__(self) -> int:
        return len(self.starts)

    def settings(self, faults: Sequence[LinkRule] = ()) -> Reals:
        """(hops, columns). LATENCY includes the part by distance.

        Later rules override earlier ones, and faults override them all. Among faults the worse value holds.
        """
        table = self._written(self._rules, np.array([*PERFECT.values(), 0, 0, 0, 0]))
        if faults:
            unset = np.full(table.shape[1], np.nan)
            layers = np.array([self._written([fault], unset) for fault in sorted(faults, key=repr)])
            badness = layers * np.where(np.arange(len(unset)) == RATE, -1, 1)
            badness[..., OF_LATENCY] = (layers[..., LATENCY] + layers[..., MEAN_DELAY])[..., None]
            worst = np.take_along_axis(layers, np.nan_to_num(badness, nan=-np.inf).argmax(axis=0)[None], 0)[0]
            table = np.where(np.isnan(worst), table, worst)
        table[:, LATENCY] += table[:, LATENCY_PER_KM] * self._distances_km
        return table

    def link_rates(self) -> tuple[Reals, Reals]:
        """For each direct link its own rate, and that of its site's line or else its preset's best."""
        own, best = self.settings()[:, RATE], np.full(len(self), np.inf)
        for rule in self._rules:
            if rates := rule.ranges().get("rate"):
                best[self._chosen(rule, "rate")] = np.inf if "rate" in rule.values else rates[1]
        both = np.full((2, len(self.links)), np.inf)
        both[:, self.direct_links] = np.array([own, np.where(self._is_shared, own, best)])[:, self._is_direct]
        return both[0], both[1]

    def _written(self, rules: Sequence[LinkRule], unset: Reals) -> Reals:
        table, columns = np.tile(unset, (len(self), 1)), list(PERFECT)
        for rule in rules:
            for name, (low, high) in rule.ranges().items():
                chosen = self._chosen(rule, name)
                drawn = (high - low) * self._draws(name)[chosen] if high > low else 0.0
                table[chosen, columns.index(name)] = low + drawn
                if name == "latency":
                    delays_s = rule.delays_s or (0.0,)
                    drawing = (
                        self._first_delays[rule.delays_s],
                        len(rule.delays_s),
                        np.mean(delays_s),
                        max(delays_s),
                    )
                    table[chosen, FIRST_DELAY:] = drawing
        return table

    def _draws(self, name: str) -> Reals:
        """One for both directions of a hop, but for a rate one for each site's line."""
        ends = np.minimum(self._senders, self._receivers), np.maximum(self._senders, self._receivers)
        draws = uniforms(self.links.key(name), *ends)
        if name == "rate":
            of_sites = uniforms(self.links.key("site's rate"), self.starts, self.starts)
            draws[self._is_shared] = of_sites[self._is_shared]
        return draws

    def _chosen(self, rule: LinkRule, name: str) -> Flags:
        """The hops on which the rule sets this column."""

        def leads(is_from: bool, stations: Sequence[int] | None, place: int) -> Flags:
            nodes = self.starts if is_from else self.ends
            if rule.hop:
                return np.asarray(nodes == rule.hop[place])
            if stations is None:
                return np.ones(len(self), bool)
            at_sites = np.isin(nodes, self.links.drop.sites_of(np.array(stations)))
            is_named = np.isin(self._senders if is_from else self._receivers, stations)
            return np.where(self._is_direct & ~is_whole_line, is_named, at_sites)

        is_whole_line = self._is_shared & (name == "rate")  # of the sender's site, and of no other
        chosen: Flags = leads(True, rule.senders, 0) & (leads(False, rule.receivers, 1) | is_whole_line)
        if not rule.one_way:
            chosen |= leads(False, rule.senders, 0) & leads(True, rule.receivers, 1) & ~is_whole_line
        return (
            chosen if rule.within_site is None else chosen & ((self.starts == self.ends) == rule.within_site)
        )


def usual_latencies_s(settings: Reals) -> Reals:
    return np.asarray(settings[:, LATENCY] + settings[:, MEAN_DELAY])


def round_trips_s(settings: Reals) -> Reals:
    """The longest, without any wait for a line."""
    held_s = settings[:, REORDER_DELAY] * (settings[:, REORDERING] > 0)
    return np.asarray(2 * (settings[:, LATENCY] + settings[:, JITTER] + held_s + settings[:, LONGEST_DELAY]))
