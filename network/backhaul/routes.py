"""Each link's path: that of least latency, and then of fewest hops. It is fixed for the whole run."""

from collections.abc import Callable

import numpy as np

from cellfp.base.arrays import Integers, Reals, lean
from cellfp.network.backhaul.hops import Hops

HOP, NEXT = range(2)  # the columns of a leg
ARRIVED = -1
TICK_S = 1e-9  # latencies that differ by less are equal


class Routes:
    """A path is a chain of legs. Paths to one site share their ends, so there are about as many as links."""

    def __init__(self, hops: Hops, latencies_s: Callable[[], Reals]) -> None:
        direct = np.arange(len(hops.direct_links))
        self.first_legs: Integers = np.empty(len(hops.links), np.int64)
        self.first_legs[hops.direct_links] = direct
        legs = [np.column_stack([direct, np.full(len(direct), ARRIVED)])]
        if len(direct) < len(hops.links):
            legs += self._routed(hops, latencies_s())
        self.legs: Integers = np.concatenate(legs)  # each comes after its next one
        self.first_hops: Integers = self.legs[self.first_legs, HOP]

    def totals(self, of_hops: Reals) -> Reals:
        """For each link, the sum along its path."""
        _add_up(self.legs, to_the_end := of_hops[self.legs[:, HOP]])
        return to_the_end[self.first_legs]

    def _routed(self, hops: Hops, latencies_s: Reals) -> list[Integers]:
        from scipy.sparse import csgraph, csr_array  # slow to import, and needed only here

        links, count, legs = hops.links, len(hops.direct_links), []
        starts, ends = hops.starts[count:], hops.ends[count:]
        nodes = int(starts.max()) + 1
        costs = np.rint(latencies_s[count:] / TICK_S) * nodes + 1
        backwards = csr_array((costs, (ends.astype(np.int32), starts.astype(np.int32))), (nodes, nodes))
        hop_between = {
            pair: hop for hop, pair in enumerate(zip(starts.tolist(), ends.tolist(), strict=True), count)
        }
        remote = np.flatnonzero(~links.is_within)
        remote = remote[links.receiving_sites[remote].argsort(kind="stable")]
        for own in np.split(remote, np.flatnonzero(np.diff(links.receiving_sites[remote])) + 1):
            target, sources = int(links.receiving_sites[own[0]]), links.sending_sites[own].tolist()
            towards = csgraph.dijkstra(backwards, indices=[target], return_predecessors=True)[1][0].tolist()
            leg_from, rows = {target: ARRIVED}, list[tuple[int, int]]()
            for source in sources:
                path = [source]
                while path[-1] not in leg_from:
                    path.append(towards[path[-1]])
                for node in reversed(path[:-1]):
                    leg_from[node] = count + len(rows)
                    rows.append((hop_between[node, towards[node]], leg_from[towards[node]]))
            self.first_legs[own], count = [leg_from[source] for source in sources], count + len(rows)
            legs.append(np.array(rows, np.int64))
        return legs


@lean
def _add_up(legs: Integers, values: Reals) -> None:
    for leg in range(len(legs)):
        if legs[leg, NEXT] != ARRIVED:
            values[leg] += values[legs[leg, NEXT]]
