"""f_o and f_q by round, in single slots. Weights change from slot to slot, so nothing is averaged."""

import math
from collections.abc import Iterator
from itertools import accumulate, groupby
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from cellfp.report.figures.drawing.plot_styles import key_of, label_of, marked_every, styles_of
from cellfp.report.figures.drawing.sheet import Chart, Key, logarithmic_x, panels, plain_ticks, whole_ticks
from cellfp.report.source import Readers, Source, optional
from cellfp.results.points import at

F_O, F_Q = "$f_o$", "$f_q$"
MARKS: dict[str, tuple[str, dict[str, Any]]] = {
    "exact": (F_Q, {"marker": "o", "markersize": 1.8}),
    "approximate": (f"{F_Q}, approximate", {"marker": "o", "markersize": 3, "markerfacecolor": "none"}),
    "stale": (f"{F_Q}, from stale views", {"marker": "x"}),
    "missing": (f"{F_Q}, with shares missing", {"marker": "v", "markerfacecolor": "none"}),
}
OTHER_SHARES = {
    "priced": "The priced scheduler reports a prediction of f_o in place of f_q.",
    "uncoordinated": "The uncoordinated scheduler reports what each cell expects without hearing a peer.",
}
# In the choice of a slot to show.
DOUBT = {"stale": 1, "missing": 2}


class Round(NamedTuple):
    number: int
    f_o: float
    f_q: float
    quality: str
    bytes_sent: float = math.nan


class Slot(NamedTuple):
    number: int
    rounds: list[Round]

    @property
    def is_traced(self) -> bool:
        return not math.isnan(self.rounds[0].f_o)

    @property
    def bytes_so_far(self) -> list[float]:
        return list(accumulate(round.bytes_sent for round in self.rounds))

    @property
    def doubt(self) -> int:
        return max(DOUBT.get(round.quality, 0) for round in self.rounds)


def charts(source: Source) -> Iterator[Chart]:
    firsts, telling = _slots(source)
    if not telling:
        return
    if len(firsts) > 1 and all(slot.is_traced for slot in firsts.values()):
        yield _first_slot(source, firsts)
    yield _by_algorithm(source, telling)
    # Older folders lack the bytes, and so do the slots that an older release played.
    if senders := {
        name: slot
        for name, slot in firsts.items()
        if source.shown.entries[name]["rounds"] and slot.is_traced and slot.bytes_so_far[-1] > 0
    }:
        yield _against_bytes(source, senders)


def _slots(source: Source) -> tuple[dict[str, Slot], dict[str, Slot]]:
    """For each algorithm in drop 0: slot 0. For each with rounds: the slot that was asked for, or else
    of the counted ones the first with a doubtful f_q, or the last traced.
    """
    readers: Readers = {"slot": int, "round": int, "f_o": optional, "f_q": optional, "f_q_quality": str}
    if source.has_column("rounds", "bytes_sent"):
        readers = {**readers, "bytes_sent": optional}
    firsts: dict[str, Slot] = {}
    telling: dict[str, Slot] = {}
    counted = range(source.shown.sizes.get("warmup", 0), source.shown.played_slots)
    eligible = counted if source.slot is None else [source.slot]
    rows = source.rows("rounds", readers, [source.shown], drop=0)
    for (algorithm, number), own in groupby(rows, key=lambda row: (row[1], row[3])):
        slot = Slot(number, [Round(*row[4:]) for row in own])
        firsts.setdefault(algorithm, slot)
        if number not in eligible or not source.shown.entries[algorithm]["rounds"]:
            continue
        held = telling.setdefault(algorithm, slot)
        merit, held_merit = ((candidate.is_traced, candidate.doubt) for candidate in (slot, held))
        if merit > held_merit or (merit == held_merit and not slot.doubt):
            telling[algorithm] = slot
    return firsts, telling


def _first_slot(source: Source, slots: dict[str, Slot]) -> Chart:
    sheet, (axes,) = panels(1, 2.4)
    styles = styles_of(source.algorithms)
    for place, (algorithm, slot) in enumerate(slots.items()):
        numbers, f_o, *_ = zip(*slot.rounds, strict=True)
        axes.plot(
            numbers, f_o, label=algorithm, **styles[algorithm].line(markevery=marked_every(len(f_o), place))
        )
    _furnish(axes, source, f"Weighted sum rate {F_O} (nats)")
    sheet.key(key_of(styles))
    caption = (
        f"The true weighted sum rate f_o after each round of slot 0 in drop 0{at(source.shown.values)}, "
        "on the channel as it was when the slot opened. Round 0 is each algorithm's own start. "
    )
    return Chart("convergence", "The objective in the first slot", caption + _first_weights(source), sheet)


def _against_bytes(source: Source, slots: dict[str, Slot]) -> Chart:
    sheet, (axes,) = panels(1, 2.4)
    styles = styles_of(source.algorithms)
    for place, (algorithm, slot) in enumerate(slots.items()):
        kilobytes = [sent / 1000 or math.nan for sent in slot.bytes_so_far]
        line = styles[algorithm].line(markevery=marked_every(len(kilobytes), place))
        axes.plot(kilobytes, [round.f_o for round in slot.rounds], label=algorithm, **line)
    axes.set_ylabel(f"Weighted sum rate {F_O} (nats)")
    plain_ticks(axes.yaxis)
    logarithmic_x(axes, "Bytes sent so far in the slot (kB)")
    sheet.key(key_of({algorithm: styles[algorithm] for algorithm in slots}))
    caption = (
        f"The true weighted sum rate f_o after each round of slot 0 in drop 0{at(source.shown.values)}, "
        "against the bytes that all links have carried by the end of that round, on a logarithmic axis. "
        "Each line begins with the algorithm's own start. Control traffic is not counted. "
        + "A round is one of the slowest station. "
        * bool(source.whose_rounds(source.shown))
    )
    title = "The objective against bytes"
    return Chart("objective-against-bytes", title, caption + _first_weights(source), sheet)


def _first_weights(source: Source) -> str:
    if not source.has_fair_weights(source.shown):
        return "The weights are fixed, and the same for all algorithms."
    return (
        "Only in this slot do all algorithms have the same weights. They are equal for all users, "
        "so this is a multiple of the sum rate, and does not rank the algorithms by log-utility."
    )


def _by_algorithm(source: Source, slots: dict[str, Slot]) -> Chart:
    sheet, every_axes = panels(len(slots), 2.1)
    styles = styles_of(source.algorithms)
    is_traced = any(slot.is_traced for slot in slots.values())
    for axes, (algorithm, slot) in zip(every_axes, slots.items(), strict=True):
        if slot.is_traced:
            numbers, f_o, *_ = zip(*slot.rounds, strict=True)
            axes.plot(numbers, f_o, label="f_o", **styles[algorithm].line(marker="_" * (len(f_o) == 1)))
        for quality, (_, mark) in MARKS.items():
            if own := [round for round in slot.rounds if round.quality == quality]:
                numbers, _, f_q, *_ = zip(*own, strict=True)
                axes.plot(numbers, f_q, label=quality, color="black", linestyle="none", **mark)
        axes.set_title(f"{label_of(algorithm, 24)}, slot {slot.number:,}")
        _furnish(axes, source, "Objective (nats)")
    rounds = [round for slot in slots.values() for round in slot.rounds]
    qualities = {round.quality for round in rounds if not math.isnan(round.f_q)}
    key: Key = [(Line2D([], [], color="0.4"), f"{F_O} (line)")] * is_traced
    key += [
        (Line2D([], [], color="black", linestyle="none", **mark), label)
        for quality, (label, mark) in MARKS.items()
        if quality in qualities
    ]
    if key:
        sheet.key(key)
    caption = _caption(source, slots, qualities, is_traced)
    return Chart("objective", "The objective and its surrogate", caption, sheet)


def _caption(source: Source, slots: dict[str, Slot], qualities: set[str], is_traced: bool) -> str:
    usual = "the last traced slot" if is_traced else "the last slot"
    which = usual
    is_unsummed = any(r.quality == "missing" and math.isnan(r.f_q) for s in slots.values() for r in s.rounds)
    if source.slot is not None:
        which = usual = f"slot {source.slot:,}"
    elif "missing" in qualities or is_unsummed:
        which = f"the first {'traced ' * is_traced}slot in which a station's share is missing"
    elif "stale" in qualities:
        which = f"the first {'traced ' * is_traced}slot in which a view is stale"
    truth = "the true weighted sum rate f_o, and " if is_traced else ""
    sentences = [
        f"By round: {truth}f_q, the sum of the shares that the stations report. Each panel is {which}, "
        f"in drop 0{at(source.shown.values)}.",
        f"An algorithm without such a slot shows {usual}."
        * (which != usual and not all(s.doubt for s in slots.values())),
        "A round has no f_q if no share reached the coordinator." * is_unsummed,
        "f_o was not traced here: see record.trace_every." * (not is_traced),
        "An approximate f_q rests on rounded or estimated values, or on some peers only."
        * ("approximate" in qualities),
        "An f_q from stale views or with shares missing is no bound on f_o." * bool(qualities & set(DOUBT)),
        *(meaning for algorithm, meaning in OTHER_SHARES.items() if algorithm in slots),
        "After slot 0 each algorithm has its own weights, so heights do not compare between panels."
        * (source.has_fair_weights(source.shown) and len(slots) > 1),
        "To choose the slot, use cellfp report --slot." * (source.slot is None),
    ]
    return " ".join(filter(None, sentences))


def _furnish(axes: Axes, source: Source, label: str) -> None:
    axes.set(xlabel=f"Round{source.whose_rounds(source.shown)}", ylabel=label)
    whole_ticks(axes.xaxis)
    plain_ticks(axes.yaxis)
