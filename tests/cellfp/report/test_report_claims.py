"""The report claims only what the paired intervals support."""

import pytest
from report_runs import invented, run

from cellfp.report.answer import sentences
from cellfp.report.findings.best_rounds import best_of
from cellfp.results.points import points_of, timed_series


def lead(result, *cases):
    points = points_of(invented(result, *cases))
    return " ".join(sentence for part in sentences(points, points[0]) for sentence in part)


def test_pairing_finds_a_winner_among_drops_that_differ_widely(plain):
    text = lead(plain, ({}, {"wmmse": [10, 50, 90], "fp": [12, 53, 94]}))
    # Differences 2, 3 and 4: a deviation of 1, and t = 4.303 with two degrees of freedom.
    assert text.startswith("FP wins: its log-utility is 3.00 ± 2.48 above that of WMMSE")


@pytest.mark.parametrize(
    ("utilities", "words"),
    [
        ({"fp": [20, 50, 95], "wmmse": [10, 51, 90]}, "4.67 ± 13.68 over WMMSE could be chance"),
        (
            {"fp": [12, 53, 94], "wmmse": [10, 50, 90], "priced": [-30, 60, 99]},
            "over priced could be chance",
        ),
        ({"fp": [90], "wmmse": [10]}, "names no winner"),
        ({"fp": [1 + 1e-12, 2 + 1e-12], "wmmse": [1, 2]}, "share a log-utility"),
    ],
)
def test_no_winner_without_an_interval_above_zero_against_every_other(plain, utilities, words):
    text = lead(plain, ({}, utilities))
    assert words in text
    assert "wins" not in text


def test_a_sweep_counts_clear_points_and_states_its_largest_effect(plain):
    text = lead(
        plain,
        ({"backhaul.loss": "0%"}, {"fp": [12, 53, 94], "wmmse": [10, 50, 90]}),
        ({"backhaul.loss": "9%"}, {"fp": [3, 43, 83], "wmmse": [11, 40, 87]}),
    )
    assert "From backhaul.loss = 0% to 9%, the log-utility changes by -10.00 ± 2.48 for FP" in text
    assert "no clear change for WMMSE" in text
    assert "The two changes do not clearly differ." in text
    assert "FP at 1 of the 2 points" in text


def test_which_algorithm_bears_a_change_better(plain):
    text = lead(
        plain,
        ({"backhaul.loss": "0%"}, {"fp": [50, 60, 70], "wmmse": [40, 50, 60]}),
        ({"backhaul.loss": "9%"}, {"fp": [46, 37, 68], "wmmse": [38, 30, 62]}),
    )
    assert "The two changes differ by 3.00 ± 2.48, in favour of WMMSE." in text


@pytest.mark.parametrize(
    ("by_rounds", "rounds", "remark"),
    [
        ({9: [1, 2], 1: [1, 2], 3: [8, 9]}, 3, ""),
        ({1: [1, 2], 3: [8, 9], 9: [9, 7]}, 3, "not clearly better than 9"),
        ({1: [1, 2], 3: [4, 5], 9: [8, 9]}, 9, "the most tried"),
        ({1: [8, 9], 3: [8, 9], 9: [1, 2]}, 1, "not clearly better than 3; the fewest tried"),
        ({1: [1], 3: [8], 9: [2]}, 3, "one drop, so no interval"),
        ({1: [1, 2], 3: [1, 2]}, 1, "rounds change nothing"),
    ],
)
def test_the_best_number_of_rounds(plain, by_rounds, rounds, remark):
    cases = [({"scheduling.rounds": count}, {"fp": by_drop}) for count, by_drop in by_rounds.items()]
    (series,) = timed_series(points_of(invented(plain, *cases)))
    best = best_of(series, "fp")
    assert (best.rounds, best.remark) == (rounds, remark)
    assert best.is_clear == (remark in ("", "the most tried"))


def test_a_single_best_number_of_rounds_is_named_in_the_singular(plain):
    text = lead(plain, ({"scheduling.rounds": 1}, {"fp": [8, 9]}), ({"scheduling.rounds": 3}, {"fp": [1, 2]}))
    assert "highest with 1 round for FP. That is at the end of the range" in text


def test_a_sweep_with_nothing_to_compare_still_opens_with_a_figure(plain):
    text = lead(plain, ({"seed": 1}, {"fp": [8]}), ({"seed": 2}, {"fp": [1]}))
    assert text.startswith("At seed = 1: The log-utility of FP is 8.00")


def test_caveats_name_what_could_mislead(delays):
    sweep = {"backhaul.latency": ["1 ms", "2 ms"], "radio.user_speed": ["0km/h"]}
    keys = {"scheduling.weights": "fixed", "drops": 1, "sweep": sweep}
    text = " ".join(run(keys).summary["caveats"])
    assert all(words in text for words in ("starved under FP", "fixed weights", "does not age"))
    text = " ".join(delays.summary["caveats"])
    assert "still settling" in text
    assert "does not age" not in text
