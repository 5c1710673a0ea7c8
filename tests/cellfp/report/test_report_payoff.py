"""Up to which delay coordination pays: the sentence and the figure."""

import pytest
from small_runs import run_small

from cellfp.report.findings.no_backhaul import no_backhaul_sentences
from cellfp.report.findings.payoff import payoff_sentences
from cellfp.results.points import Point


def sentence(**gains_by_delay):
    """Each algorithm's gains over local in three drops, at 10, 1 and 5 ms."""

    def entry(utilities, sent, at=0):
        run = {"digest": str(at), "decision_time_s": 0}
        return {"log_utility_by_drop": utilities, "bytes_sent": sent, "drops": 3} | run

    points = [
        Point(
            at,
            {"backhaul.latency": delay},
            {"local": entry([0, 0, 0], 0)}
            | {name: entry(gains[at], 1, at) for name, gains in gains_by_delay.items()},
        )
        for at, delay in enumerate(["10 ms", "1 ms", "5 ms"])
    ]
    return payoff_sentences(points)[0]


GAIN, UNCLEAR, LOSS = [4, 5, 6], [-3, 5, 7], [-4, -5, -6]


def test_it_pays_up_to_the_last_delay_before_the_first_doubt():
    assert sentence(fp=[LOSS, GAIN, GAIN]) == "Coordination pays up to 5 ms with FP (+5.00 ± 2.48 there)."
    assert "up to 1 ms with FP" in sentence(fp=[GAIN, GAIN, UNCLEAR])
    assert "up to 10 ms, the longest tried, with FP" in sentence(fp=[GAIN] * 3)


def test_it_says_where_it_never_pays():
    assert sentence(fp=[GAIN, LOSS, GAIN]) == (
        "Coordination is clearly worse with FP (-5.00 ± 2.48), against local at 1 ms, the shortest delay "
        "tried. "
        "Yet it pays with FP at 5 ms and 10 ms."
    )
    assert sentence(fp=[UNCLEAR] * 3, priced=[GAIN] * 3).endswith(
        "It makes no clear difference with FP (+3.00 ± 13.14), against local at 1 ms, "
        "the shortest delay tried."
    )


def test_the_verdict_says_how_much_of_a_gain_needs_no_backhaul():
    def point(preset, gains, speed):
        silent = {"log_utility_by_drop": [0, 0, 0], "site_mbps": 0, "baseline": "uncoordinated", "drops": 3}
        sender = silent | {"log_utility_by_drop": gains, "site_mbps": preset != "none"}
        return Point(
            0, {"backhaul.preset": preset, "radio.user_speed": speed}, {"uncoordinated": silent, "fp": sender}
        )

    slow = [point(*own, "3 km/h") for own in (("none", GAIN), ("ideal", [19, 20, 21]), ("dsl", UNCLEAR))]
    first, second = no_backhaul_sentences(
        [*slow, point("none", LOSS, "30 km/h"), point("ideal", GAIN, "30 km/h")]
    )
    assert first == (
        "With no backhaul at all (at radio.user_speed = 3 km/h), FP is 5.00 ± 2.48 above uncoordinated in "
        "log-utility. Links between sites change that by +15.00 ± 0.00 at backhaul.preset = ideal, where "
        "about 25% of the gain needs no backhaul; -2.00 ± 10.83 (not clear) at backhaul.preset = dsl."
    )
    assert "FP is 5.00 ± 2.48 below uncoordinated" in second
    assert second.endswith("+10.00 ± 4.97 at backhaul.preset = ideal, where the whole gain needs them.")


def test_the_figure_plots_the_paired_gains_for_each_speed():
    sweep = {"radio.user_speed": ["3 km/h", "30 km/h"], "backhaul.latency": ["5 ms", "1 ms"]}
    result = run_small({"scheduling.algorithms": ["fp", "local"], "drops": 2, "sweep": sweep})
    utilities = [entry["log_utility"] for entry in result.summary["results"]]
    gains = [fp - local for fp, local in zip(utilities[::2], utilities[1::2], strict=True)]
    panels = result.figures()["gain-against-delay"].axes
    drawn = [line.get_ydata().tolist() for axes in panels for line in axes.lines if line.get_label() == "fp"]
    assert drawn == [pytest.approx([gains[1], gains[0]]), pytest.approx([gains[3], gains[2]])]
