"""One slot's timeline: when each station computes, and when it waits."""

from collections import defaultdict
from collections.abc import Iterator

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from cellfp.report.figures.drawing.plot_styles import label_of
from cellfp.report.figures.drawing.sheet import Chart, Key, panels, whole_ticks
from cellfp.report.source import Readers, Source, finite
from cellfp.results.points import at

COLOURS = {"start": "0.35", "receive": "#56B4E9", "transmit": "#D55E00"}
Step = tuple[int, int, float, float]  # station, its number, start and end


def charts(source: Source) -> Iterator[Chart]:
    if not (source.result.folder / "steps.csv").is_file():
        return
    readers: Readers = {"slot": int, "station": int, "step": int, "start_s": finite, "end_s": finite}
    steps: dict[str, list[Step]] = defaultdict(list)
    slot = 0
    for _, algorithm, _, slot, *step in source.rows("steps", readers, [source.shown], drop=0):  # noqa: B007
        steps[algorithm].append(tuple(step))
    if not steps:
        return
    sheet, every_axes = panels(len(steps), 1.9, most_across=2)
    for axes, (algorithm, own) in zip(every_axes, steps.items(), strict=True):
        _draw(axes, own)
        axes.set_title(f"{label_of(algorithm, 24)}, slot {slot:,}")
    key: Key = [(Patch(color=colour), name) for name, colour in COLOURS.items()]
    sheet.key([*key, (Line2D([], [], color="0.7", linewidth=0.6), "wait")])
    caption = (
        f"The stations' first steps in slot {slot:,} of drop 0{at(source.shown.values)}, against the time "
        "since the slot opened. A step that takes no time is a stroke. For any slots, with every packet, "
        "use cellfp trace."
    )
    yield Chart("steps", "One slot's timeline", caption, sheet)


def _draw(axes: Axes, steps: list[Step]) -> None:
    by_station: dict[int, list[Step]] = defaultdict(list)
    for step in steps:
        by_station[step[0]].append(step)
    for station, own in by_station.items():
        axes.hlines(station, 1e3 * own[0][2], 1e3 * own[-1][3], color="0.7", linewidth=0.6, zorder=1)
        colours = [
            COLOURS[("receive" if step % 2 else "transmit") if step else "start"] for _, step, _, _ in own
        ]
        spans = [(1e3 * start_s, 1e3 * (end_s - start_s)) for _, _, start_s, end_s in own]
        axes.broken_barh(spans, (station - 0.3, 0.6), facecolors=colours, edgecolors=colours, zorder=2)
    axes.set(xlabel="Time (ms)", ylabel="Station")
    axes.grid(False)
    axes.invert_yaxis()
    whole_ticks(axes.yaxis, 8)
