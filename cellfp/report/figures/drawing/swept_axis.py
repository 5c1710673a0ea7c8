"""A swept key's values as an axis: numeric where they are quantities, and a row of names where not."""

import re
import statistics
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.scale import LinearScale, LogScale, ScaleBase, SymmetricalLogScale
from matplotlib.ticker import MaxNLocator, NullLocator

from cellfp.base.arrays import Reals
from cellfp.errors import InputError
from cellfp.keys.units import QUANTITIES, Power
from cellfp.report.figures.drawing.sheet import CHARACTERS_PER_IN, literal, plain_ticks, whole_ticks
from cellfp.results.words import written

# Their numbers name things, and have no order.
NAMING_KEYS = ("seed", "station", "first_id")
# Zero switches these off, which is the far end of their scale.
OFF_AT_ZERO = (
    *("deadline", "time_budget", "forget_after", "retry_after"),
    *("shortlist", "trace_every", "replay_slots"),
)
IN_WORDS = {
    "backhaul.latency": "One-way backhaul delay",
    "backhaul.loss": "Packet loss",
    "backhaul.preset": "Backhaul",
    "backhaul.topology": "Topology",
    "layout.spacing": "Distance between sites",
    "messages.budget": "Budget of a site",
    "scheduling.rounds": "Rounds in a slot",
    "scheduling.staleness": "Staleness (rounds)",
    "traffic.load": "Load of a user",
}
MOST_NAMES = 12
Scale = Literal["linear", "log", "symlog", "names"]


@dataclass(frozen=True)
class SweptAxis:
    key: str
    places: Reals  # of the values, in the order written
    scale: Scale
    unit: str = ""
    names: Sequence[str] = ()

    @property
    def is_numeric(self) -> bool:
        return self.scale != "names"

    @property
    def label(self) -> str:
        return in_words(self.key) + (f" ({self.unit})" if self.unit else "")

    def remark(self, called: str) -> str:
        """What a caption must say of the axis."""
        if self.scale == "symlog":
            return f" The {called} is linear up to {self._least_positive:g} and logarithmic beyond."
        if self.scale == "log":
            return f" The {called} is logarithmic."
        if self.is_numeric or self._has_short_names:
            return ""
        if len(self.names) > MOST_NAMES:
            return " The values are numbered from 1 in the scenario's order."
        return f" Values: {'; '.join(f'({n}) {name}' for n, name in enumerate(self.names, 1))}."

    def beside(self, place: int, count: int) -> Reals:
        """The places, moved a little for one of several algorithms, so that bars do not hide each other."""
        scale = self._scale().get_transform()
        spots = scale.transform(self.places)
        room = np.diff(np.sort(spots)).min() / 2
        if self.is_numeric:
            room = min(room, np.ptp(spots) * min(0.02 * count, 0.07))
        return np.asarray(scale.inverted().transform(spots + room * ((place + 0.5) / count - 0.5)))

    def apply(self, axes: Axes, width_in: float) -> None:
        room = width_in * CHARACTERS_PER_IN
        if not self.is_numeric:
            self._apply_names(axes, room)
            return
        axes.set_xscale(self._scale())
        axes.xaxis.set_minor_locator(NullLocator())
        plain_ticks(axes.xaxis)
        scale = axes.xaxis.get_transform()
        values = np.unique(self.places)
        spots = scale.transform(values)
        span = spots[-1] - spots[0] or 1.0
        axes.set_xlim(*scale.inverted().transform(np.array([spots[0] - span / 14, spots[-1] + span / 14])))
        if len(values) <= MOST_NAMES or self.scale != "linear":
            axes.set_xticks(_apart(values, (spots - spots[0]) / span * room))
        else:
            is_whole = bool((values == values.round()).all())
            axes.xaxis.set_major_locator(
                MaxNLocator(max(int(room / 6), 3), integer=is_whole, steps=[1, 2, 5, 10])
            )

    def _scale(self) -> ScaleBase:
        if self.scale == "symlog":
            return SymmetricalLogScale(None, linthresh=self._least_positive, linscale=0.3)
        return LogScale(None) if self.scale == "log" else LinearScale(None)

    def _apply_names(self, axes: Axes, room: float) -> None:
        axes.set_xlim(0.5, len(self.names) + 0.5)
        axes.grid(False, axis="x")
        if self._has_short_names:
            is_tight = max(map(len, self.names)) + 1 > room / len(self.names)
            slant: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
            axes.set_xticks(self.places, [literal(name) for name in self.names], **slant if is_tight else {})
        elif len(self.names) <= MOST_NAMES:
            axes.set_xticks(self.places, [f"({place:.0f})" for place in self.places])
        else:
            whole_ticks(axes.xaxis, 4)

    @property
    def _has_short_names(self) -> bool:
        return len(self.names) <= MOST_NAMES and max(map(len, self.names)) <= 18

    @property
    def _least_positive(self) -> float:
        return float(self.places[self.places > 0].min())


def in_words(key: str) -> str:
    """As in "User speed" for radio.user_speed, and "Slots of fault 0" for faults.0.slots."""
    if key in IN_WORDS:
        return IN_WORDS[key]
    if listed := re.fullmatch(r"(?:backhaul\.)?(fault|link)s\.(\d+)\.(.*)", key):
        key = f"{listed[3]} of {listed[1].replace('link', 'link rule')} {listed[2]}"
    words = re.sub(r"^(layout|radio|scheduling|options)\.", "", key).replace(".", " ").replace("_", " ")
    return words[:1].upper() + words[1:]


def swept_axis(key: str, values: Sequence[Any]) -> SweptAxis:
    name = key.rpartition(".")[2]
    names = [written(value) for value in values]
    if key == "faults":  # by their kinds alone, where those tell them apart
        kinds = [", ".join(fault["kind"] for fault in faults) or "none" for faults in values]
        names = kinds if len(set(kinds)) == len(kinds) else names
    measured = None if name in NAMING_KEYS else _measured(values)
    if measured and name in OFF_AT_ZERO and 0 in measured[0]:
        names = [text if number else f"{text} (off)" for text, number in zip(names, measured[0], strict=True)]
    elif measured:
        numbers, unit = measured
        return SweptAxis(key, np.array(numbers), "linear" if "dB" in unit else scale_for(numbers), unit)
    return SweptAxis(key, np.arange(1.0, len(values) + 1), "names", names=names)


def scale_for(numbers: Sequence[float]) -> Scale:
    """Logarithmic where the values grow by factors, so that the small ones are not crowded together."""
    positive = [number for number in numbers if number > 0]
    if min(numbers) < 0 or len(positive) < 3 or max(positive) < 12 * min(positive):
        return "linear"
    if statistics.median(positive) > max(positive) / 3:
        return "linear"
    return "log" if len(positive) == len(numbers) else "symlog"


def _measured(values: Sequence[Any]) -> tuple[list[float], str] | None:
    """The values as numbers in one unit, if they are that."""
    if all(type(value) in (int, float) for value in values):
        return [float(value) for value in values], ""
    for quantity in QUANTITIES:
        with suppress(InputError):
            numbers = [quantity.parse(value) for value in values]
            typical = statistics.median_high([abs(number) for number in numbers if number] or [0.0])
            reached = [unit for unit, size in quantity.units.items() if typical >= float(size)]
            as_written = [unit for unit in quantity.units if all(_is_in(v, unit) for v in values)]
            unit = (as_written or reached or [next(iter(quantity.units))])[-1]
            return [number / float(quantity.units[unit]) for number in numbers], unit
    with suppress(InputError):
        powers = [Power.parse(value) for value in values]
        if len({power.unit for power in powers}) == 1:
            return [power.value for power in powers], powers[0].unit
    return None


def _is_in(value: Any, unit: str) -> bool:
    return value == 0 or str(value).lstrip("+-0123456789., ") == unit


def _apart(values: Reals, spots: Reals) -> list[float]:
    """The values whose labels do not touch, where a spot counts in characters."""
    kept: list[float] = []
    free_from = -np.inf
    for value, spot in zip(values.tolist(), spots, strict=True):
        half = len(f"{value:,.10g}") / 2 + 0.3
        if spot - half >= free_from:
            kept.append(value)
            free_from = spot + half
    return kept
