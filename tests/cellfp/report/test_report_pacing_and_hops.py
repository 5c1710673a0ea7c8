import numpy as np
import pytest
from report_runs import charts, column, entries, invented, lines, run

from cellfp.report.answer import answer, sentences
from cellfp.report.figures import convergence, hops
from cellfp.report.figures.drawing.swept_axis import swept_axis
from cellfp.report.figures.gallery import draw_charts
from cellfp.report.source import Source
from cellfp.results.points import points_of
from cellfp.results.words import written

STALENESS, TOPOLOGY = "scheduling.staleness", "backhaul.topology"
SLOW = {"kind": "straggler", "station": 0, "delay": "3 ms"}
FP = {"scheduling.algorithms": ["fp"], "backhaul.latency": "1 ms"}


@pytest.fixture(scope="module")
def stale():
    keys = {"scheduling.compute_time": "1 ms", "scheduling.time_budget": "16 ms", "record.impact": False}
    return run(FP | keys | {"faults": [SLOW], "sweep": {STALENESS: ["unbounded", "barrier"]}})


@pytest.fixture(scope="module")
def routed():
    keys = {"scheduling.algorithms": ["local", "fp"], "scheduling.rounds": 1, "backhaul.rate": "20 Mbit/s"}
    return run(keys | {"sweep": {TOPOLOGY: ["star", "mesh", "tree"]}})


def first_sentence(summary):
    points = points_of(summary)
    return sentences(points, points[0])[0][0]


def test_a_swept_staleness_is_answered_against_the_barrier(plain):
    cases = [
        ({STALENESS: value}, {"fp": own}) for value, own in ((3, [5, 8]), ("barrier", [1, 4]), (1, [9, 9]))
    ]
    summary = invented(plain, *cases)
    for entry, sent in zip(summary["results"], (500, 200, 300), strict=True):
        entry["bytes_sent"] = sent
    assert first_sentence(summary) == (
        "Against the barrier, a staleness of 3 changes the log-utility by +4.00 ± 0.00 for FP, "
        "for 2.50 times the bytes."
    )


def test_the_first_figure_has_the_gain_of_a_staleness_and_its_bytes(stale):
    _, chart = next(draw_charts(Source(stale)))
    loose, barred = entries(stale, "fp")
    gains, costs = (lines(axes)["fp"].get_ydata() for axes in chart.figure.axes)
    assert gains == pytest.approx([0, loose["log_utility"] - barred["log_utility"]])
    assert costs == pytest.approx([1, loose["bytes_sent"] / barred["bytes_sent"]]) and costs[1] > 1
    assert [label.get_text() for label in chart.figure.axes[1].get_xticklabels()] == ["barrier", "unbounded"]


def test_rounds_without_a_barrier_are_called_those_of_the_slowest_station(stale):
    for point, label in enumerate(("Round of the slowest station", "Round")):
        assert next(convergence.charts(Source(stale, point))).figure.axes[0].get_xlabel() == label
    caveats = " ".join(answer(Source(stale)).caveats)
    assert "slowest station" in caveats and "backhaul.deadline" in caveats


def test_a_swept_topology_is_answered_with_what_is_left_and_the_busiest_hop(plain):
    leads = {"tree": [4, 4], "mesh": [8, 8]}
    summary = invented(plain, *(({TOPOLOGY: t}, {"local": [0, 0], "fp": own}) for t, own in leads.items()))
    for entry in summary["results"]:
        entry |= {"baseline": "local", "bytes_sent": 9 * (entry["algorithm"] == "fp")}
    summary["results"][1] |= {"busiest_hop": ["A", "B"], "busiest_hop_mbps": 12.0, "busiest_hop_load": 0.6}
    assert first_sentence(summary) == (
        "The log-utility of FP over local is +8.00 ± 0.00 on the mesh and +4.00 ± 0.00 on the tree (50 ± 0% "
        "of that); the busiest hop runs from A to B (12.0 Mbit/s, 60% of its rate) on the tree."
    )


def test_the_summary_names_the_busiest_hop_of_the_table(routed):
    star, mesh, _ = entries(routed, "fp")
    table = {name: column(routed, "hops", name, point=0, algorithm="fp") for name in ("from", "to", "bytes")}
    row = table["bytes"].argmax()
    assert star["busiest_hop"] == [str(table[end][row]) for end in ("from", "to")]
    assert star["busiest_hop_mbps"] == pytest.approx(8 * table["bytes"][row] / 3e-3 / 1e6)
    assert star["busiest_hop_load"] == pytest.approx(star["busiest_hop_mbps"] / 20)
    for entry in (mesh, *entries(routed, "local")):
        assert entry["busiest_hop"] is entry["busiest_hop_mbps"] is entry["busiest_hop_load"] is None
    assert star["busiest_hop_load"] < 1 and not any("hop" in text for text in routed.summary["warnings"])


def test_the_figures_of_topologies_agree_with_the_summary(routed):
    star, _, tree = entries(routed, "fp")
    loads = [100 * entry["busiest_hop_load"] for entry in (star, tree)]
    _, chart = next(draw_charts(Source(routed)))
    assert lines(chart.figure.axes[1])["fp"].get_ydata()[1:] == pytest.approx(loads)
    drawn = [axes.collections[0].get_array() for axes in charts(hops, routed)["hop-loads"].figure.axes[:2]]
    assert list(map(len, drawn)) == [7, 6] and list(map(max, drawn)) == pytest.approx(loads)


def test_the_bottleneck_is_the_fullest_hop_and_is_warned_of(tmp_path):
    rows = [f"{site},core,{1 if site == 5 else 100}" for site in range(7)]
    (tmp_path / "hops.csv").write_text("\n".join(["from,to,rate (Mbit/s)", *rows]))
    result = run(FP | {"backhaul.hops": str(tmp_path / "hops.csv"), "scheduling.rounds": 1})
    assert set(result.summary["results"][0]["busiest_hop"]) == {"5", "core"}
    assert any("is offered more than it can carry" in text for text in result.summary["warnings"])
    assert "in orange" in charts(hops, result)["hop-loads"].caption


def test_routers_lie_amid_their_neighbours_and_hide_no_site():
    chain = hops.node_places(np.array([[0.0, 0], [3, 6]]), np.array([[0, 2], [2, 3], [3, 1]]), 4)
    assert chain[2:] == pytest.approx(np.array([[1, 2], [2, 4]]))
    star = np.array([[0, 3], [1, 3], [2, 3]])
    for sites in (np.array([[-1.0, 0], [0, 0], [1, 0]]), np.full((3, 2), np.nan)):
        places = hops.node_places(sites, star, 4)
        assert min(np.hypot(*(a - b)) for i, a in enumerate(places) for b in places[:i]) > 0.1


def test_each_new_fault_is_named():
    faults = [
        {"kind": "coordinator-down", "slots": 1},
        {"kind": "misreport", "station": 3, "scale": "-20 dB", "slot": 1, "slots": 1},
        {"kind": "degrade", "hop": ["hub", 2], "delays": ["1 ms", "9 ms"], "slot": 2, "slots": 1},
        {"kind": "crash", "station": 1, "slot": 3, "mean_slots": 2},
    ]
    found = answer(Source(run(FP | {"slots": 5, "faults": faults, TOPOLOGY: "star"}))).findings
    assert [sentence.split(", FP")[0] for sentence in found[:4]] == [
        "Outage of the coordinator (slot 0)",
        "Misreport of station 3 by -20 dB (slot 1)",
        "Delays on the hop between hub and 2 (slot 2)",
        "Crash of station 1 for 2 slots on average (within slots 3 to 4)",
    ]


def test_without_a_coordinator_the_report_claims_no_f_q():
    faults = [{"kind": "coordinator-down", "slot": 1}]
    result = run(FP | {STALENESS: 1, "faults": faults, "record.impact": False})
    chart = charts(convergence, result)["objective"]
    assert "no share reached the coordinator" in chart.caption
    assert [text.get_text() for text in chart.figure.legends[0].get_texts()] == ["$f_o$ (line)"]
    assert not any("median slot" in sentence for sentence in answer(Source(result)).findings)


@pytest.mark.parametrize(
    ("keys", "words", "is_said"),
    [
        ({"backhaul.delays": ["1 ms", "2 ms"]}, "oordination", False),
        ({TOPOLOGY: "star", "coordinator.latency": "1 ms"}, " ms a hop", True),
    ],
)
def test_a_swept_latency_is_not_taken_for_another_delay(keys, words, is_said):
    sweep = {"scheduling.algorithms": ["local", "fp"], "sweep": {"backhaul.latency": ["1 ms", "20 ms"]}}
    said = answer(Source(run(keys | sweep | {"scheduling.rounds": 1})))
    assert (words in said.headline) == is_said
    assert any("twice coordinator.latency" in caveat for caveat in said.caveats) == is_said


def test_swept_faults_have_short_labels():
    tail = {"kind": "degrade", "delays": ["1 ms"] * 4 + ["16 ms"]}
    assert written([SLOW]) == "straggler (station = 0, delay = 3 ms)"
    assert written([tail]) == "degrade (delays = 1 ms to 16 ms with a mean of 4.00 ms)"
    assert written([0, 0, 0, 0, 0]) == "[0, 0, 0, 0, 0]"
    assert swept_axis("faults", [[], [SLOW], [tail]]).names == ["none", "straggler", "degrade"]
