"""Runs at the edges, and folders that are not whole."""

import json
import tracemalloc

import numpy as np
import pytest
from report_runs import charts, column, copied, invented, lines, run

import cellfp
from cellfp.report.figures import convergence, links, sweeps
from cellfp.report.source import Source

VOLUME = {"volume-by-kind", "volume-by-link"}
OBJECTIVE = {"convergence", "objective"}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("keys", "names"),
    [
        ({"layout.cells": 1, "slots": 1, "drops": 1, "scheduling.rounds": 0}, {"map"}),
        ({"backhaul.neighbours": 0}, {"map", *OBJECTIVE}),
        (
            {"record.trace_every": 0, "scheduling.algorithms": ["fp", "uncoordinated"]},
            {"map", "objective", *VOLUME},
        ),
        ({"faults": [{"kind": "crash", "probability": "100%"}]}, {"map", "faults", *OBJECTIVE}),
    ],
    ids=["one of everything", "no links", "untraced", "all rates zero"],
)
def test_only_what_applies_is_drawn(keys, names):
    figures = run(keys).figures()
    assert set(figures) - {"sinr", "impact"} == {"rate-cdf", *names}
    assert ("impact" in figures) == ("faults" in figures) != ("sinr" in figures)
    for figure in figures.values():
        figure.set_layout_engine("none")
        figure.draw_without_rendering()


def test_channels_without_coordinates_whose_file_is_gone(tmp_path):
    file = tmp_path / "channels.npy"
    np.save(file, 1e-6 * np.random.default_rng(1).normal(size=(2, 4, 2, 1)))
    keys = {"slots": 2, "channels.file": file, "channels.axes": "station user rx tx", "runtime.processes": 1}
    result = cellfp.run(keys | {"scheduling.rounds": 2}, runtime="inline")
    file.unlink()
    assert set(result.figures()) == {"rate-cdf", "sinr", "objective-against-bytes", *OBJECTIVE, *VOLUME}


def test_the_links_of_many_cells_are_ranked():
    keys = {"layout.cells": 91, "backhaul.neighbours": 3, "slots": 1, "drops": 1, "scheduling.rounds": 1}
    result = run(keys)
    axes = charts(links, result)["volume-by-link"].figure.axes[0]
    unit = {"Bytes per slot (B)": 1, "Bytes per slot (kB)": 1000}[axes.get_ylabel()]
    expected = np.sort(column(result, "links", "bytes", algorithm="wmmse"))[::-1] / unit
    np.testing.assert_allclose(lines(axes)["wmmse"].get_ydata(), expected)


def test_a_thousand_points_give_a_few_figures_that_say_what_they_leave_out(plain):
    grid = [({"options.a": a, "options.b": b}, {"fp": [a, b]}) for a in range(500) for b in range(2)]
    drawn = list(sweeps.charts(Source(cellfp.Result(plain.folder, invented(plain, *grid)))))
    assert len(drawn) == 3
    assert len(lines(drawn[0].figure.axes[0])["fp"].get_xdata()) == 500
    assert "5 of the 500 settings" in drawn[1].caption


def test_rounds_are_streamed(plain, tmp_path):
    result, slots = copied(plain, tmp_path), 3000
    result.summary["results"] = [
        result.summary["results"][0] | {"slots": slots, "drops": 1, "rounds": 9 * slots}
    ]
    path = result.folder / "rounds.csv"
    rows = (
        f"0,fp,0,{slot},{round},0,{slot + round},{slot},exact,0,100"
        for slot in range(slots)
        for round in range(10)
    )
    path.write_text("\n".join([path.read_text().splitlines()[0], *rows]))
    charts(convergence, plain)  # loads the fonts
    tracemalloc.start()
    chart = charts(convergence, result)["objective"]
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert chart.figure.axes[0].get_title() == "FP, slot 2,999"
    assert peak < 2e6  # the rows would take over 5 MB


DAMAGE = {
    "missing": None,
    "empty": lambda text: b"",
    "cut in a row": lambda text: text[: text.rindex(b",")],
    "cut between rows": lambda text: b"".join(text.splitlines(keepends=True)[:-1]),
    "not text": lambda text: text + b"\xff\xfe",
    "not a number": lambda text: text.replace(b"\n0,fp,0,0,", b"\n0,fp,0,x,"),
}


@pytest.mark.parametrize(
    ("file", "damage"),
    [
        *(("rounds.csv", damage) for damage in DAMAGE),
        *((f"{table}.csv", "cut between rows") for table in ("users", "stations", "links", "slots")),
        ("events.csv", "missing"),
        *(("scenario.toml", damage) for damage in ("missing", "empty", "not text")),
    ],
)
def test_damage_is_refused_by_name(plain, crash, tmp_path, file, damage):
    result = copied(crash if file == "slots.csv" else plain, tmp_path)
    path = result.folder / file
    if DAMAGE[damage]:
        path.write_bytes(DAMAGE[damage](path.read_bytes()))
    else:
        path.unlink()
    with pytest.raises(cellfp.InputError, match=f"{file} is (damaged|missing)"):
        result.figures()
    if file.endswith(".csv"):
        with pytest.raises(cellfp.InputError, match=file):
            result.table(path.stem)


def test_a_summary_without_a_figure_is_refused(plain, tmp_path):
    result = copied(plain, tmp_path)
    del result.summary["results"][1]["log_utility"]
    (result.folder / "summary.json").write_text(json.dumps(result.summary))
    with pytest.raises(cellfp.InputError, match=r"summary\.json is damaged"):
        cellfp.load(result.folder)
