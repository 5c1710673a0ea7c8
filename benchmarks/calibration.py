"""Clusters and rays against 3GPP's full calibration (TR 38.901, Table 7.8-2) and against Sionna's figures."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from cellfp.base.arrays import Reals
from cellfp.network.radio.drop import Drop
from cellfp.network.radio.tr38901.clusters import Clusters
from cellfp.network.radio.tr38901.multipath import Reader
from cellfp.network.radio.tr38901.rays import RAYS, SUB_CLUSTER_DELAY, SUB_CLUSTER_STARTS
from cellfp.scenario.loading import load_scenario
from cellfp.study.experiment import Experiment

PERCENTILES = (5, 50, 95)
SPACINGS = {"uma": "500 m", "umi": "200 m"}
# The least and the most among 19 companies at those percentiles, from 3GPP R1-165975: configuration 1, 6 GHz.
COMPANIES_DELAY_SPREAD_NS = {
    "uma": ((38.2, 173.6, 634.8), (65.5, 312.0, 1377.0)),
    "umi": ((7.1, 142.7, 596.1), (41.2, 263.5, 1217.0)),
}
# From Sionna 2.2 with the tables of V16.1, for 2,520 users of `network`.
SIONNA_SINGULAR_RATIO_DB = {"uma": (1.50, 5.86, 12.66), "umi": (1.14, 5.85, 13.44)}


def network(model: str) -> dict[str, Any]:
    """21 sectors, 210 users and 4x2 antennas, at 3.5 GHz."""
    layout = {"cells": 21, "sectors": 3, "users_per_cell": 10, "spacing": SPACINGS[model]}
    keys = {"radio.model": f"38.901-{model}", "radio.carrier": "3.5 GHz", "scheduling.algorithms": ["fp"]}
    return keys | {f"layout.{name}": value for name, value in layout.items()}


def drops_of(keys: dict[str, Any]) -> Iterator[Drop]:
    return (Drop(plan.drop) for plan in Experiment(load_scenario(keys)).plans)


def singular_ratios_db(model: str, drops: int) -> Reals:
    """Of each user's channel to its station."""
    own = [
        d.first_channels[d.serving, np.arange(d.users)] for d in drops_of(network(model) | {"drops": drops})
    ]
    values = np.linalg.svd(np.concatenate(own), compute_uv=False)
    return np.asarray(20 * np.log10(values[:, 0] / values[:, 1]))


def delay_spreads_s(clusters: Clusters) -> Reals:
    """The root mean square over each user's sub-clusters and line of sight, which arrives at 0."""
    powers = clusters.powers[..., None] * np.diff(SUB_CLUSTER_STARTS) / RAYS
    delays_s = clusters.delays_s[..., None] + clusters.split_s[..., None] * SUB_CLUSTER_DELAY * np.arange(3)
    total = powers.sum(axis=(1, 2)) + np.abs(clusters.direct) ** 2
    mean, square = ((powers * delays_s**n).sum(axis=(1, 2)) / total for n in (1, 2))
    return np.asarray(np.sqrt(square - mean**2))


def first_configuration(model: str, drops: int) -> Reals:
    """(3, users): coupling gain and wideband SIR in dB, and delay spread in ns.

    There, users join the sector whose first port they hear best, and a port is 4x4 elements of one slant.
    """
    panel = {"radio.station_antennas": 8, "radio.column_elements": 4, "radio.downtilt": "12 deg"}
    keys = network(model) | panel | {"drops": drops, "layout.cells": 57, "radio.carrier": "6 GHz"}
    found = []
    for drop in drops_of(keys):
        assert drop.multipath
        channels = Reader(drop.multipath, drop.spec.radio, np.linspace(-10e6, 10e6, 24).tolist()).at(0.0)
        gains = (np.abs(channels[..., 0::2, :].sum(axis=3) / 2) ** 2).mean(axis=(0, 3))
        own, masts = gains.max(axis=0), gains.argmax(axis=0) // 3
        spreads_s = np.array(list(map(delay_spreads_s, drop.multipath.clusters)))[
            masts, np.arange(drop.users)
        ]
        found.append([*10 * np.log10([own, own / (gains.sum(axis=0) - own)]), 1e9 * spreads_s])
    return np.hstack(found)


if __name__ == "__main__":
    for name in SPACINGS:
        ratios_db = np.percentile(singular_ratios_db(name, 24), PERCENTILES).round(2)
        spreads_ns = np.percentile(first_configuration(name, 10)[2], PERCENTILES).round(1)
        print(f"{name}, at the percentiles {PERCENTILES}:")
        print(f"  ratio of singular values, dB: {ratios_db}; Sionna: {SIONNA_SINGULAR_RATIO_DB[name]}")
        print(f"  delay spread, ns: {spreads_ns}; the companies' range: {COMPANIES_DELAY_SPREAD_NS[name]}")
