"""The table `results`, LaTeX, figures of any point, and a user's name for their algorithm."""

import csv

import pytest
from report_runs import lines, run

import cellfp
from cellfp.report.figures.drawing.plot_styles import BUILT_IN, styles_of
from cellfp.report.figures.drawing.swept_axis import in_words
from cellfp.report.tables import comparison
from cellfp.results.points import points_of


class Mine(cellfp.Algorithm):
    display_name = r"50% & \mine_1"
    sends_feedback = False

    def receive(self, heard):
        pass

    def transmit(self, heard):
        return self.decision, 0.0


class Impostor(Mine):
    display_name = "WMMSE"


def test_the_table_of_results_has_the_swept_values_and_the_plain_figures(delays):
    table, entries = delays.table("results"), delays.summary["results"]
    assert list(table)[:4] == ["point", "algorithm", "backhaul.latency", "scheduling.rounds"]
    assert table["backhaul.latency"].tolist() == [entry["sweep"]["backhaul.latency"] for entry in entries]
    for figure in ("log_utility", "bytes_sent", "digest"):
        assert table[figure].tolist() == [entry[figure] for entry in entries]
    with (delays.folder / "results.csv").open(newline="") as file:
        assert [float(row["site_mbps"]) for row in csv.DictReader(file)] == table["site_mbps"].tolist()


def test_a_user_s_name_reaches_the_figures_and_latex_escaped():
    result = run({"scheduling.algorithms": [Mine, Impostor, "wmmse"], "sweep": {"options.a": ["x^2 #1"]}})
    latex = result.latex()
    assert r"50\% \& \textbackslash{}mine\_1 & " in latex and r"x\textasciicircum{}2 \#1" in latex
    assert f"{result.summary['results'][0]['log_utility']:.1f}" in latex and "±" not in latex
    drawn = lines(result.figures()["rate-cdf"].axes[0])
    assert Mine.display_name in drawn and any(name.startswith("WMMSE (") for name in drawn)


def test_latex_is_plain_ascii_whatever_the_user_wrote():
    latex = run({"drops": 1, "sweep": {"options.a": ["\u22125 µs, \u03b1², Ω, Zürich名"]}}).latex()
    assert latex.isascii()
    assert (
        r"$-$5 $\mu$s, $\alpha$$^{\mbox{\scriptsize 2}}$, $\Omega$, Z\"{u}rich\textbackslash{}u540d" in latex
    )


def test_duplicates_do_not_dilute_the_share_that_is_lost():
    keys = {"drops": 1, "scheduling.algorithms": ["fp"], "backhaul": {"loss": "20%", "retries": 0}}
    result = run(keys | {"backhaul.duplication": "50%"})
    (own,), links = result.summary["results"], result.table("links")
    assert own["messages_duplicated"] and not own["messages_in_flight"]
    (lost,) = (c.cells for c in comparison(points_of(result.summary)).columns if c.unit == "lost")
    assert lost == [f"{own['messages_dropped'] / own['messages_sent']:.1%}"]
    drawn = result.figures()["loss-by-link"].axes[0].collections[0].get_array()
    assert drawn[links["sender"], links["receiver"]].tolist() == pytest.approx(
        100 * links["dropped"] / links["sent"]
    )


def test_no_style_of_a_user_s_is_like_another():
    styles = styles_of([*BUILT_IN, "a", "b", "c", "d"]).values()
    assert len({style.colour for style in styles}) == len({style.marker for style in styles}) == len(styles)


def test_figures_of_any_point(delays):
    first, last = (lines(delays.figures(point)["rate-cdf"].axes[0])["fp"].get_xdata() for point in (0, 7))
    assert max(first) == pytest.approx(delays.rates_mbps("fp", 0).max())
    assert max(last) == pytest.approx(delays.rates_mbps("fp", 7).max())
    with pytest.raises(cellfp.InputError, match="Choose from 0 to 7"):
        delays.figures(8)


def test_axes_are_named_in_words():
    keys = "radio.user_speed", "faults.0.slots", "backhaul.jitter"
    assert list(map(in_words, keys)) == ["User speed", "Slots of fault 0", "Backhaul jitter"]
