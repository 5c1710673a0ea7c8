"""The network's map, with who transmitted in the last slot."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from cellfp.base.arrays import Reals
from cellfp.keys.units import LENGTH
from cellfp.network.radio.geometry import AZIMUTH_COLUMN
from cellfp.network.radio.layout import wrap_shifts
from cellfp.report.figures.drawing.plot_styles import label_of, styles_of
from cellfp.report.figures.drawing.sheet import PAGE_IN, Chart, Key, panels
from cellfp.report.source import Source, finite, index_below, optional
from cellfp.results.points import at

# WMMSE fades users out and never switches them off, so a map needs a threshold.
FAINTEST_DB = -60
MOST_NUMBERED = 19
BEAM_DEGREES = 65  # of an element of TR 38.901
MOST_IN_A_SMALL_MAP = 61
PANELS = {
    1: (6.8, 2.2),
    2: (3.5, 1.0),
    3: (2.6, 0.75),
}  # by how many stand across: inches high, markers' size
STATION: dict[str, Any] = {"marker": "^", "color": "black", "linestyle": "none"}
COPY: dict[str, Any] = STATION | {"color": "0.4", "markerfacecolor": "white", "markeredgewidth": 0.5}
SILENT: dict[str, Any] = {"marker": "x", "color": "0.6", "linestyle": "none"}


def charts(source: Source) -> Iterator[Chart]:
    point, count = source.shown, source.shown.sizes["stations"]
    place = {"x_m": optional, "y_m": optional}
    sites_km = source.columns("stations", place, drop=0)[source.algorithms[0]].T / 1000
    readers = place | {"station": index_below(count, least=-1), "last_power": finite}
    users = source.columns("users", readers, drop=0)
    if np.isnan(sites_km).any() or any(np.isnan(own).any() for own in users.values()):
        return
    outlines, shifts_km = _hexagons(source, sites_km)
    azimuths = _azimuths(source)
    across = 1 if count > MOST_IN_A_SMALL_MAP else 2 if len(users) in (1, 2, 4) else 3
    height_in, size = PANELS[across]
    size *= min(1.0, (12 / count) ** 0.4)
    sheet, maps = panels(len(users), height_in, across)
    if across == 1:
        sheet.set_figwidth(PAGE_IN)
    has_copies = False
    for axes, (algorithm, style) in zip(maps, styles_of(source.algorithms).items(), strict=True):
        x_m, y_m, serving, powers = users[algorithm]
        places_km = np.column_stack([x_m, y_m]) / 1000
        is_on = (powers >= 10 ** (FAINTEST_DB / 10)) & (serving >= 0)
        homes = sites_km[serving[is_on].astype(int)]
        ends = _nearest_copies(homes, places_km[is_on], shifts_km)
        copies = np.unique(ends[(ends != homes).any(axis=1)], axis=0)
        has_copies |= bool(len(copies))
        axes.add_collection(
            PolyCollection(outlines, facecolors="none", edgecolors="0.8", linewidths=size / 2)
        )
        axes.plot(*places_km[~is_on].T, **SILENT, markersize=2.6 * size, markeredgewidth=0.6 * size)
        spokes = list(np.stack([places_km[is_on], ends], axis=1))
        axes.add_collection(LineCollection(spokes, colors=style.colour, linewidths=0.6 * size))
        areas = (size * _diameters(10 * np.log10(powers[is_on]))) ** 2
        x_km, y_km = places_km[is_on].T
        axes.scatter(x_km, y_km, areas, color=style.colour, linewidths=0, zorder=3, label=algorithm)
        axes.plot(*copies.T, **COPY, markersize=5 * size)
        axes.plot(
            *sites_km[np.isnan(azimuths)].T, **STATION, markersize=5 * size, markeredgewidth=0, zorder=4
        )
        for azimuth in np.unique(azimuths[~np.isnan(azimuths)]):
            axes.plot(*sites_km[azimuths == azimuth].T, **_sector(azimuth, size), zorder=4, label="sector")
        axes.set_title(f"{label_of(algorithm)}\n{is_on.sum():,} of {len(is_on):,} users transmit")
        _furnish(axes, sites_km)
    _give_one_view(maps)
    sheet.key(_key(has_copies, azimuths, max(size, 0.75)))
    caption = (
        f"Who transmits in the last slot (slot {point.played_slots - 1:,}) of drop 0{at(point.values)}. "
        "A line joins each such user to its station, and the dot's size gives its power against the limit. "
        f"Users below {FAINTEST_DB} dB count as silent."
    )
    if not np.isnan(azimuths).all():
        caption += " A wedge points where its sector does."
    if has_copies:
        caption += " The layout wraps around, so a line may end at a copy of a station from the far side."
    yield Chart("map", "The network and its last schedule", caption, sheet)


def _azimuths(source: Source) -> Reals:
    """NaN for a station that hears all directions alike."""
    if not source.has_column("stations", AZIMUTH_COLUMN):
        return np.full(source.shown.sizes["stations"], np.nan)
    azimuths: Reals = source.columns("stations", {AZIMUTH_COLUMN: optional}, drop=0)[source.algorithms[0]][0]
    return azimuths


def _sector(azimuth: float, size: float) -> dict[str, Any]:
    wedge = Path.wedge(90 - azimuth - BEAM_DEGREES / 2, 90 - azimuth + BEAM_DEGREES / 2)
    return STATION | {"marker": wedge, "markersize": 15 * size, "markeredgewidth": 0}


def _hexagons(source: Source, sites_km: Reals) -> tuple[list[Reals], Reals]:
    """The cells' outlines, and where the layout's copies lie. Stations from a file have neither."""
    point, unmoved = source.shown, np.zeros((1, 2))
    if source.setting("layout.sites", point):
        return [], unmoved
    sectors = source.setting("layout.sectors", point) or 1
    if source.setting("radio.reception", point) != "site":
        sites_km = sites_km[::sectors]
    spacing_km = LENGTH.parse(source.setting("layout.spacing", point)) / 1000
    angles = np.pi / 6 + np.pi / 3 * np.arange(6)
    corners = spacing_km / np.sqrt(3) * np.column_stack([np.cos(angles), np.sin(angles)])
    wraps = source.setting("layout.wrap_around", point) is not False
    shapes = [corners]
    if sectors == 3:  # a sector's borders end in the middle of a side
        middles = (corners + np.roll(corners, 1, axis=0)) / 2
        shapes = [
            np.stack([[0, 0], middles[i - 1], corners[i - 1], corners[i], middles[i + 1]]) for i in (0, 2, 4)
        ]
    return [site + shape for site in sites_km for shape in shapes], wrap_shifts(
        len(sites_km), spacing_km
    ) if wraps else unmoved


def _nearest_copies(sites: Reals, users: Reals, shifts: Reals) -> Reals:
    distances = np.linalg.norm(sites[:, None] + shifts - users[:, None], axis=2)
    nearest: Reals = sites + shifts[distances.argmin(axis=1)]
    return nearest


def _diameters(powers_db: Reals) -> Reals:
    return np.interp(powers_db, [FAINTEST_DB, 0], [1.5, 5.5])


def _furnish(axes: Axes, sites_km: Reals) -> None:
    axes.set(xlabel="x (km)", ylabel="y (km)")
    axes.grid(False)
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    is_numbered = len(np.unique(sites_km, axis=0)) == len(sites_km) <= MOST_NUMBERED
    for station, (x, y) in enumerate(sites_km if is_numbered else []):
        backing = {"boxstyle": "square,pad=0.05", "facecolor": "white", "alpha": 0.7, "linewidth": 0}
        axes.annotate(str(station), (x, y), (3, 2), textcoords="offset points", fontsize=7, bbox=backing)


def _give_one_view(maps: list[Axes]) -> None:
    corners = np.concatenate([axes.dataLim.get_points() for axes in maps])
    for axes in maps:
        axes.update_datalim(corners)
        axes.margins(0.03)
        axes.set_aspect("equal", adjustable="datalim")


def _key(has_copies: bool, azimuths: Reals, size: float) -> Key:
    levels_db = np.array([0.0, FAINTEST_DB / 2])
    dot: dict[str, Any] = {"marker": "o", "color": "0.25", "linestyle": "none", "markeredgewidth": 0}
    return [
        *[(Line2D([], [], **STATION), "station")] * bool(np.isnan(azimuths).any()),
        *[(Line2D([], [], **_sector(90, 1.0)), "sector")] * (not np.isnan(azimuths).all()),
        *[(Line2D([], [], **COPY), "its copy")] * has_copies,
        *(
            (
                Line2D([], [], **dot, markersize=size * diameter),
                f"user at {level:.0f} dB".replace("-", "\N{MINUS SIGN}"),
            )
            for level, diameter in zip(levels_db, _diameters(levels_db), strict=True)
        ),
        (Line2D([], [], **SILENT, markersize=3), "silent user"),
    ]
