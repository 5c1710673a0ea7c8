"""The hops that join the sites, where not every pair has a cable of its own."""

from typing import NamedTuple

import numpy as np

from cellfp.base.arrays import Integers, Reals

HUB = "hub"
MILLIMETRES = 3  # digits of a length in metres, so that rounding decides no tie


class Topology(NamedTuple):
    """Its nodes are the sites, by their numbers, and then the routers."""

    names: list[str]  # of the nodes
    ends: Integers  # (hops, 2). Each carries both directions
    lengths_m: Reals  # NaN where an end has no known place


def star(names: list[str], xy_m: Reals) -> Topology:
    """The hub lies at the middle of the sites."""
    ends = np.column_stack([np.arange(len(names)), np.full(len(names), len(names))])
    hub = next(name for primes in range(len(names) + 1) if (name := HUB + "'" * primes) not in names)
    return Topology([*names, hub], ends, np.hypot(*(xy_m - xy_m.mean(axis=0)).T))


def shortest_tree(names: list[str], xy_m: Reals) -> Topology:
    """Prim's method, from the site nearest to the middle.

    Hexagons have many shortest trees. A site then joins the first that reached it, so that paths stay short.
    """
    newest = int(np.hypot(*(xy_m - xy_m.mean(axis=0)).T).round(MILLIMETRES).argmin())
    nearest, distances_m = np.zeros(len(names), np.int64), np.full(len(names), np.inf)
    is_outside, ends = np.arange(len(names)) != newest, np.empty((len(names) - 1, 2), np.int64)
    for hop in ends:
        from_newest_m = np.hypot(*(xy_m - xy_m[newest]).T).round(MILLIMETRES)
        is_nearer = is_outside & (from_newest_m < distances_m)
        nearest[is_nearer], distances_m[is_nearer] = newest, from_newest_m[is_nearer]
        newest = int(np.where(is_outside, distances_m, np.inf).argmin())
        hop[:], is_outside[newest] = (nearest[newest], newest), False
    return listed(names, ends, xy_m)


def listed(names: list[str], ends: Integers, xy_m: Reals) -> Topology:
    """`xy_m` is of the sites."""
    places_m = np.vstack([xy_m, np.full((len(names) - len(xy_m), 2), np.nan)])
    return Topology(names, ends, np.hypot(*(places_m[ends[:, 0]] - places_m[ends[:, 1]]).T))
