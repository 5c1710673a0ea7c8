"""Every figure that applies to a run, in the report's order."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from cellfp.report.figures import (
    convergence,
    gain_and_cost,
    gains,
    geometry,
    hops,
    links,
    load,
    network,
    rates,
    scaling,
    steps,
    sweeps,
    timeline,
    tradeoff,
    uplink,
    volume,
)
from cellfp.report.figures.drawing.sheet import Chart, house_style
from cellfp.report.source import Source

# The experiment's own question comes first.
SECTIONS: dict[str, list[Callable[[Source], Iterator[Chart]]]] = {
    "Rounds without a barrier": [gain_and_cost.staleness_charts],
    "Topologies": [gain_and_cost.topology_charts],
    "Faults": [timeline.charts],
    "Beside 3GPP's companies": [uplink.company_charts],
    "The backhaul's hops": [hops.charts],
    "What coordination gains": [gains.charts],
    "Throughput against load": [load.charts],
    "Coupling gain and geometry": [geometry.charts],
    "Rounds against delay": [sweeps.best_rounds_charts],
    "Volume against size": [scaling.charts],
    "What rounds and bytes buy": [tradeoff.charts],
    "Sweeps": [sweeps.charts],
    "Rates and schedules": [rates.charts, uplink.sinr_charts, network.charts],
    "Convergence": [convergence.charts, steps.charts],
    "Volume": [volume.charts, links.charts],
}


def draw_charts(source: Source) -> Iterator[tuple[str, Chart]]:
    """Each with its section. One at a time, so that the caller need not hold them all."""
    names: set[str] = set()
    for section, painters in SECTIONS.items():
        for painter in painters:
            charts = painter(source)
            while chart := _next_in_house_style(charts):
                name, copy = chart.name, 1
                while name in names:
                    name = f"{chart.name}-{(copy := copy + 1)}"
                names.add(name)
                yield section, replace(chart, name=name)


def _next_in_house_style(charts: Iterator[Chart]) -> Chart | None:
    with house_style():
        return next(charts, None)
