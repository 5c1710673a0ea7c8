"""What the backhaul must carry for a decision in every slot: on a link, from a site, and on a hop."""

from typing import Any

import numpy as np

from cellfp.base.arrays import Reals
from cellfp.coordinator.protocol.plan import Plan
from cellfp.network.backhaul.taps.ledger import BYTES, SENT
from cellfp.results.checkpoints import Outcome


def cost(plans: list[Plan], outcomes: list[Outcome]) -> dict[str, Any]:
    duration_s = len(plans[0].counted) * plans[0].drop.radio.frame.interval_s
    link_bps, link_rates = np.hstack([_by_link(outcome, duration_s) for outcome in outcomes])
    site_bps, packets, line_rates = np.hstack(
        [_by_site(plan, outcome, duration_s) for plan, outcome in zip(plans, outcomes, strict=True)]
    )
    return {
        "link_mbps": float((link_bps / 1e6).mean()) if len(link_bps) else 0.0,
        "busiest_link_mbps": float(link_bps.max(initial=0) / 1e6),
        "highest_link_load": float((link_bps / link_rates).max(initial=0)),
        "site_mbps": float(site_bps.mean() / 1e6),
        "busiest_site_mbps": float(site_bps.max() / 1e6),
        "site_packets_per_s": float(packets.mean()),
        "highest_site_load": float((site_bps / line_rates).max()),
        **_busiest_hop(plans[0], outcomes, duration_s),
    }


def _busiest_hop(plan: Plan, outcomes: list[Outcome], duration_s: float) -> dict[str, Any]:
    """Of any drop: the direction with the highest load, and where no hop has a rate with the most bytes."""
    ends = mbps = load = None
    if topology := plan.backhaul.topology:
        hops, loads = (
            np.concatenate([outcome[name] for outcome in outcomes]) for name in ("hops", "hop_loads")
        )
        start, end, sent, _ = hops[busiest := np.lexsort((-hops[:, 2], -loads))[0]].tolist()
        if sent:
            ends = [topology.names[start], topology.names[end]]
            mbps, load = 8 * sent / duration_s / 1e6, float(loads[busiest])
    return {"busiest_hop": ends, "busiest_hop_mbps": mbps, "busiest_hop_load": load}


def _by_link(outcome: Outcome, duration_s: float) -> Reals:
    """(2, links): the bit/s sent, and the link's rate. Older outcomes have no rates."""
    sent_bps = 8 * outcome["links"][:, 2 + BYTES] / duration_s
    return np.stack(np.broadcast_arrays(sent_bps, outcome.get("link_rates_bps", np.inf)))


def _by_site(plan: Plan, outcome: Outcome, duration_s: float) -> Reals:
    """(3, sites): the bit/s and the packets a second sent to other sites, and the rate of the site's line."""
    links, sites = outcome["links"], plan.sites(outcome["stations"])
    leaves = sites[links[:, 0]] != sites[links[:, 1]]
    senders, counts, size = sites[links[leaves, 0]], links[leaves, 2:], sites.max() + 1
    rates = np.ones(size)  # a site without links sends nothing, so any rate will do
    np.maximum.at(rates, senders, np.broadcast_to(outcome.get("line_rates_bps", np.inf), len(links))[leaves])
    sent = [np.bincount(senders, own, size) / duration_s for own in (8 * counts[:, BYTES], counts[:, SENT])]
    return np.stack([*sent, rates])
