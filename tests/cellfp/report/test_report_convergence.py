"""What the answer and the figures say of f_q, of bytes, and of FP against local."""

import csv

import numpy as np
import pytest
from report_runs import charts, column, copied, lines, run

from cellfp.report.answer import answer
from cellfp.report.figures import convergence
from cellfp.report.findings.convergence import fp_behind_sentences, settling, settling_sentences
from cellfp.report.source import Source


@pytest.fixture(scope="module")
def rivals():
    algorithms = ["fp", "wmmse", "priced", "local"]
    return run({"warmup": 2, "slots": 1, "scheduling.rounds": 4, "scheduling.algorithms": algorithms})


def rewritten(result, folder, change):
    result = copied(result, folder)
    path = result.folder / "rounds.csv"
    rows = [change(row) for row in csv.DictReader(path.read_text().splitlines())]
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    return result


@pytest.mark.parametrize(
    ("f_q", "words"),
    [
        (
            [100, 150, 151, 151],
            "changes by under 1% a round after round 2 of 4; WMMSE's does so after round 2",
        ),
        ([100, 100, 100, 100], "after round 1 of 4"),
        ([100, 100, 100, 95], "FP's f_q still changes by 5.0% in round 4, the last; WMMSE's f_q still"),
        (["", 100, 120, 120], "after round 3 of 4"),
        (["", "", "", 100], None),
    ],
)
def test_the_round_after_which_f_q_settles_leaves_out_the_warm_up(rivals, tmp_path, f_q, words):
    def change(row):
        number = int(row["round"])
        return row | {"f_q": ["", *f_q][number] if row["slot"] == "2" else 2**number}

    source = Source(rewritten(rivals, tmp_path, change))
    said = settling_sentences(settling(source), source.shown)
    assert words in said[0] if words else not said


def test_the_answer_gives_the_bytes_against_wmmse_once(rivals):
    fp, wmmse = (entry["bytes_sent"] for entry in rivals.summary["results"][:2])
    found, words = answer(Source(rivals)), f"FP sends {100 * fp / wmmse:.1f}% of WMMSE's bytes"
    assert words in " ".join(found.findings) and words not in " ".join(found.more_findings)


def behind(result, fp, priced, settings=(), **figures):
    source = Source(result)
    entries = source.shown.entries
    for name, utilities in {"local": [10, 10], "fp": fp, "priced": priced}.items():
        entries[name]["log_utility_by_drop"] = utilities
    if priced is None:
        del entries["priced"]
    entries["fp"] |= figures
    source.settings |= dict(settings)
    return "".join(fp_behind_sentences(source))


def test_why_fp_is_behind_is_said_only_where_it_is_true(rivals):
    said = behind(rivals, [5, 5], [12, 12])
    assert said.startswith("FP is behind local: it starts") and said.endswith("priced does better.")
    assert behind(rivals, [5, 11], [12, 18]).startswith("FP does not beat local")
    assert "priced" not in behind(rivals, [5, 5], [4, 12])
    assert "Try priced" in behind(rivals, [5, 5], None)
    moving = {"radio.user_speed": "3 km/h"}
    assert "during the 60.0 ms" in behind(rivals, [5, 5], [12, 12], moving, decision_time_s=0.06)
    assert "during" not in behind(rivals, [5, 5], [12, 12], decision_time_s=0.06)
    assert not behind(rivals, [11, 11], [12, 12])
    assert not behind(rivals, [5, 5], [12, 12], messages_dropped=1)
    assert not behind(rivals, [5, 5], [12, 12], {"codebook.kind": "dft"})


def test_f_o_is_drawn_against_the_bytes_of_the_first_slot(rivals):
    drawn = lines(charts(convergence, rivals)["objective-against-bytes"].figure.axes[0])
    assert list(drawn) == ["fp", "wmmse", "priced"]
    for name, line in drawn.items():
        where = {"algorithm": name, "drop": 0, "slot": 0}
        assert np.array_equal(line.get_ydata(), column(rivals, "rounds", "f_o", **where))
        assert 1000 * line.get_xdata()[-1] == pytest.approx(column(rivals, "slots", "bytes_sent", **where)[0])


@pytest.mark.parametrize("kept", [{}, {"bytes_sent": ""}])
def test_an_older_folder_has_no_figure_against_bytes(rivals, tmp_path, kept):
    older = rewritten(rivals, tmp_path, lambda row: {k: row[k] for k in row if k != "bytes_sent"} | kept)
    assert list(charts(convergence, older)) == ["convergence", "objective"]
