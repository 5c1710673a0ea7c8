"""A map of the backhaul's topology, with each hop's load."""

from collections.abc import Iterator
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from scipy.sparse import coo_array, csgraph

from cellfp.base.arrays import Integers, Reals
from cellfp.report.figures.drawing.sheet import Chart, literal, panels, plain_ticks
from cellfp.report.figures.network import STATION
from cellfp.report.findings.topology import topology_series
from cellfp.report.source import Readers, Source, finite, optional
from cellfp.results.entry import Entry
from cellfp.results.hops import busiest_first, load_percent
from cellfp.results.points import Point, entries_of, extent
from cellfp.results.stored import damaged
from cellfp.results.words import assignments, proper_name, rounded

MOST_PANELS, MOST_LABELLED = 4, 40
ROUTER: dict[str, Any] = STATION | {"marker": "s", "markerfacecolor": "white"}
OVERLOADED = "#D55E00"
GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))
Loads = dict[tuple[str, str], float]  # by a hop's two ends


def charts(source: Source) -> Iterator[Chart]:
    if not (entries := _shown_entries(source)):
        return
    has_rates = all(entry["busiest_hop_load"] for entry in entries)
    loads = [_loads(source, entry, has_rates) for entry in entries]
    highest = 100.0 if has_rates else max(max(own.values()) for own in loads)
    # It starts short of white, so that an idle hop shows.
    shades = matplotlib.colors.ListedColormap(matplotlib.colormaps["Blues"](np.linspace(0.25, 1, 256)))
    colours: dict[str, Any] = {
        "cmap": shades.with_extremes(over=OVERLOADED),
        "norm": matplotlib.colors.Normalize(0, highest),
    }
    sheet, maps = panels(len(entries), 3.2, 2)
    has_routers = is_sketch = False
    for axes, entry, own in zip(maps, entries, loads, strict=True):
        sites = _sites_km(source, source.points[entry["point"]])
        names = list(dict.fromkeys([*sites, *(name for ends in own for name in ends)]))
        numbers = {name: number for number, name in enumerate(names)}
        ends = np.array([[numbers[name] for name in pair] for pair in own])
        known = np.array(list(sites.values()))
        places = node_places(known, ends, len(names))
        hops = LineCollection(list(places[ends]), array=list(own.values()), linewidths=2.4, **colours)
        axes.add_collection(hops)
        axes.plot(*places[: len(sites)].T, **STATION, markersize=5, label="site")
        axes.plot(*places[len(sites) :].T, **ROUTER, markersize=5, label="router")
        if len(own) <= MOST_LABELLED:
            _label(
                axes, names, places, places[ends].mean(axis=1), [_text(v, has_rates) for v in own.values()]
            )
        title = ", ".join(filter(None, [proper_name(entry["algorithm"]), assignments(entry["sweep"])]))
        axes.set(title=literal(title, 50), xlabel="x (km)", ylabel="y (km)")
        axes.set_aspect("equal", adjustable="datalim")
        axes.grid(False)
        if np.isnan(known).any():
            axes.set_axis_off()
        has_routers, is_sketch = has_routers or len(names) > len(sites), is_sketch or np.isnan(known).any()
    unit = "% of the hop's rate" if has_rates else "Mbit/s"
    bar = sheet.colorbar(hops, ax=maps, label=f"Offered ({unit})", extend="max" if has_rates else "neither")
    plain_ticks(bar.ax.yaxis)
    sheet.key([(Line2D([], [], **STATION), "site"), *[(Line2D([], [], **ROUTER), "router")] * has_routers])
    caption = (
        "What each hop is offered, without IP headers, in its busier direction and its busiest drop, of "
        f"{extent([source.points[entry['point']] for entry in entries])}."
        + " A hop in orange is offered more than it can carry."
        * (max(max(o.values()) for o in loads) > highest)
        + (
            " The sites have no coordinates, so the drawing shows only what joins what."
            if is_sketch
            else " A router has no coordinates, and is drawn amid its neighbours." * has_routers
        )
        + " hops.csv has every hop and drop."
    )
    yield Chart("hop-loads", "The load of each hop", caption, sheet)


def node_places(sites: Reals, ends: Integers, count: int) -> Reals:
    """Of the sites, and then of the routers. Each of those lies at the mean of its neighbours.

    Sites without coordinates stand on a circle, in an order that keeps a tree's hops from crossing.
    """
    graph = coo_array((np.ones(len(ends)), tuple(ends.T.astype(np.int32))), (count, count)).tocsr()
    if np.isnan(sites).any():
        order = csgraph.depth_first_order(graph, 0, directed=False, return_predecessors=False)
        angles = 2 * np.pi * order[order < len(sites)].argsort() / len(sites)
        sites = np.column_stack([np.cos(angles), np.sin(angles)])
    rows = -(graph + graph.T).tocsr()[len(sites) :].toarray()  # the routers' part of the Laplacian
    rows[:, len(sites) :] -= np.diag(rows.sum(axis=1))
    routers = np.linalg.lstsq(rows[:, len(sites) :], -rows[:, : len(sites)] @ sites, rcond=None)[0]
    places, extent_km = np.vstack([sites, routers]), np.ptp(sites, axis=0).max() or 1.0
    for router in range(len(sites), count):  # one that would hide another node moves out along a spiral
        middle = places[router].copy()
        for turn in range(1, count):
            if np.hypot(*(places[:router] - places[router]).T).min() > extent_km / 20:
                break
            places[router] = middle + extent_km / 10 * np.sqrt(turn) * np.array(
                [np.cos(GOLDEN_ANGLE * turn), np.sin(GOLDEN_ANGLE * turn)]
            )
    return places


def _shown_entries(source: Source) -> list[Entry]:
    """The busiest algorithm on each swept topology; or else all that send, at one point."""
    if found := topology_series(source.points, source.shown):
        entries = [entry for point in found[0].points for entry in busiest_first(point.entries.values())[:1]]
    else:
        entries = busiest_first(source.shown.entries.values()) or busiest_first(entries_of(source.points))[:1]
    return entries[:MOST_PANELS]


def _loads(source: Source, entry: Entry, has_rates: bool) -> Loads:
    """In percent, or else in Mbit/s."""
    found: Loads = {}
    readers: Readers = {"from": str, "to": str, "load" if has_rates else "bytes": finite}
    for _, algorithm, _, start, end, value in source.rows("hops", readers, [source.points[entry["point"]]]):
        if algorithm == entry["algorithm"]:
            ends = min(start, end), max(start, end)
            found[ends] = max(found.get(ends, 0.0), value)
    if not any(found.values()):
        raise damaged(source.result.folder / "hops.csv", f"it lacks the rows of {entry['algorithm']}")
    scale = 100 if has_rates else (entry["busiest_hop_mbps"] or 0) / max(found.values())
    return {ends: scale * value for ends, value in found.items()}


def _sites_km(source: Source, point: Point) -> dict[str, Reals]:
    """By name. NaN without coordinates."""
    rows = source.rows("stations", {"site": str, "x_m": optional, "y_m": optional}, [point], drop=0)
    return {site: np.array(place) / 1000 for _, _, _, site, *place in rows}


def _text(value: float, has_rates: bool) -> str:
    return load_percent(value / 100) if has_rates else rounded(value)


def _label(axes: Axes, names: list[str], places: Reals, middles: Reals, loads: list[str]) -> None:
    backing = {"boxstyle": "square,pad=0.05", "facecolor": "white", "alpha": 0.8, "linewidth": 0}
    for middle, text in zip(middles, loads, strict=True):
        axes.annotate(text, middle, ha="center", va="center", fontsize=6, style="italic", bbox=backing)
    for name, place in zip(names, places, strict=True):
        axes.annotate(literal(name, 16), place, (3, 3), textcoords="offset points", fontsize=7, bbox=backing)
