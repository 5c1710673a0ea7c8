"""Hexagonal layouts, and distances with wrap-around."""

import numpy as np

from cellfp.base.arrays import Complexes, Reals

SIXTHS = np.exp(1j * np.pi / 3 * np.arange(6))
SAME_MAST_M = 25.0  # in a site list, the antennas of one mast or roof may lie this far apart


def hexagon_sites(cells: int, spacing_m: float) -> Reals:
    """(cells, 2): the centre first, then ring by ring."""
    sites = [0j]
    for ring in range(1, _rings(cells) + 1):
        sites += [
            ring * SIXTHS[side] + step * SIXTHS[(side + 2) % 6] for side in range(6) for step in range(ring)
        ]
    return as_xy(spacing_m * np.array(sites))


def wrap_shifts(cells: int, spacing_m: float) -> Reals:
    """(7, 2): where the layout and its six copies lie when it tiles the plane."""
    rings = _rings(cells)
    return as_xy(np.append(0, spacing_m * (rings + 1 + rings * SIXTHS[1]) * SIXTHS))


def drop_users(sites_m: Reals, per_cell: int, spacing_m: float, source: np.random.Generator) -> Reals:
    """(cells * per_cell, 2), uniform in each hexagon."""
    draws = source.random((len(sites_m) * per_cell, 3))
    return np.repeat(sites_m, per_cell, axis=0) + as_xy(in_hexagon(draws, spacing_m))


def in_hexagon(draws: Reals, spacing_m: float) -> Complexes:
    """x + jy, from three uniform draws each: one of the hexagon's three rhombi, then a point in that."""
    rhombus, along, across = draws.T
    corner = spacing_m / np.sqrt(3) * np.exp(1j * np.pi * (1 / 6 + 2 / 3 * np.floor(3 * rhombus)))
    return np.asarray(corner * (along + across * SIXTHS[2]))


def sector_bearings(cells: int, sectors: int) -> Reals:
    """(cells,), in degrees from x towards y. As in 3GPP's layout, each sector faces an adjacent site."""
    return np.asarray(360 / sectors * (np.arange(cells) % sectors), np.float64)


def nearest_offsets_m(offsets_m: Reals, shifts_m: Reals) -> Reals:
    """(points, 2): the shortest copy of each offset."""
    copies = offsets_m[:, None] + shifts_m
    return np.asarray(copies[np.arange(len(copies)), (copies**2).sum(axis=2).argmin(axis=1)])


def distances_m(firsts_m: Reals, seconds_m: Reals, shifts_m: Reals) -> Reals:
    """From each first point to the nearest copy of its second. The two broadcast, with xy last."""
    east, north = (firsts_m[..., axis] - seconds_m[..., axis] for axis in (0, 1))
    nearest: Reals = np.full(east.shape, np.inf)
    for shift_east, shift_north in shifts_m:
        np.minimum(nearest, (east + shift_east) ** 2 + (north + shift_north) ** 2, out=nearest)
    nearest **= 0.5
    return nearest


def _rings(cells: int) -> int:
    return round((np.sqrt(12 * cells - 3) - 3) / 6)  # type: ignore[no-any-return]


def as_xy(points: np.typing.NDArray[np.complexfloating]) -> Reals:
    return np.stack([points.real, points.imag], axis=-1)
