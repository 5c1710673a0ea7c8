"""Hops: waits and bytes worked out by hand, routes, and the files that list hops and delays."""

import numpy as np
import pytest
from small_runs import entry, fault, run_small, small_plan

import cellfp
from cellfp.network.backhaul import topology
from cellfp.network.radio.layout import hexagon_sites

MS = 1e-3
# A decision has 33 bytes: at 8 kbit/s, 33 ms.
START = {"radio.station_antennas": 1, "radio.user_antennas": 1, "slots": 1, "scheduling.rounds": 0}
START |= {"record.journal": True, "layout.users_per_cell": 9, "record.impact": False}
SLOW = {"backhaul.rate": "8 kbit/s", "backhaul.latency": "2 ms"}
CHAIN = "from,to\nA,B\nB,C\n"


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sites.csv").write_text("site_id,x_m,y_m\nA,0,0\nB,500,0\nC,1000,0\n")


def with_hops(text):
    with open("hops.csv", "w", encoding="utf-8") as file:  # noqa: PTH123
        file.write(text)
    return START | {"layout.sites": "sites.csv", "backhaul.hops": "hops.csv"}


def arrivals_ms(result):
    packets = result.table("packets")
    pairs = zip(packets["sender"].tolist(), packets["receiver"].tolist(), strict=True)
    return dict(zip(pairs, (packets["arrived_at_s"] / MS).round(6).tolist(), strict=True))


def by_hop(result, column):
    hops = result.table("hops")
    return {
        f"{start}>{end}": value
        for start, end, value in zip(hops["from"], hops["to"], hops[column], strict=True)
    }


def test_a_chain():
    # Each end sends two packets to B, one after the other. B's own two leave at once.
    result = run_small(with_hops(CHAIN) | SLOW)
    assert arrivals_ms(result) == {
        (0, 1): 35,
        (0, 2): 68 + 35,
        (1, 0): 35,
        (1, 2): 35,
        (2, 0): 70,
        (2, 1): 68,
    }
    assert by_hop(result, "bytes") == dict.fromkeys(["A>B", "B>A", "B>C", "C>B"], 2 * 33)
    assert by_hop(result, "load")["A>B"] == pytest.approx(66)  # in a slot of 1 ms


def test_a_star():
    # All send first to the lowest number, so two packets for A reach the hub together, and one waits.
    result = run_small(START | SLOW | {"layout.sites": "sites.csv", "backhaul.topology": "star"})
    assert arrivals_ms(result) == {(0, 1): 70, (1, 0): 70, (2, 0): 103, (2, 1): 103, (0, 2): 103, (1, 2): 136}
    assert by_hop(result, "bytes") == {hop: 66 for site in "ABC" for hop in (f"{site}>hub", f"hub>{site}")}
    rounds = {"scheduling.rounds": 2, "backhaul.latency": "2 ms", "backhaul.topology": "star"}
    assert entry(rounds)["decision_time_s"] / MS == pytest.approx(4 * 2 * 2)


def test_the_sectors_of_a_site_need_no_hop():
    keys = {
        "layout": {"cells": 21, "sectors": 3, "users_per_cell": 1},
        "radio.model": "38.901-uma",
        "slots": 1,
    }
    result = run_small(keys | {"backhaul.topology": "star", "radio.multipath": "rayleigh"})
    links = result.table("links")
    is_remote = links["sender"] // 3 != links["receiver"] // 3
    assert result.table("hops")["bytes"].sum() == 2 * links["bytes"][is_remote].sum() > 0


def test_a_packet_takes_the_least_latency_and_then_the_fewest_hops():
    text = "from,to,latency\nA,B,3 ms\nA,r,1 ms\nr,B,2 ms\nr,C,1 ms\nB,C,9 ms\n"
    result = run_small(with_hops(text))
    assert arrivals_ms(result) == {(0, 1): 3, (1, 0): 3, (0, 2): 2, (2, 0): 2, (1, 2): 3, (2, 1): 3}
    sent = by_hop(result, "bytes")
    assert (sent["A>B"], sent["B>C"], sent["r>C"]) == (33, 0, 66)


def test_a_fault_hits_one_hop_and_the_sender_tries_again_after_the_paths_round_trip():
    down = fault("degrade", slot=0, hop=["b", "C"], one_way=True, loss="100%")
    result = run_small(with_hops(CHAIN) | down | {"backhaul.latency": "2 ms", "backhaul.retries": 1})
    assert by_hop(result, "dropped") == {"A>B": 0, "B>A": 0, "B>C": 4, "C>B": 0}
    packets = result.table("packets")
    assert packets["sent_at_s"][(packets["sender"] == 0) & (packets["receiver"] == 2)] / MS == pytest.approx(
        [0, 8]
    )


def test_link_keys_that_name_a_station_choose_its_sites_hops():
    keys = {"backhaul.topology": "star", "backhaul.links": [{"senders": [1], "latency": "7 ms"}]}
    arrivals = arrivals_ms(run_small(START | keys))
    assert (arrivals[0, 1], arrivals[1, 2], arrivals[0, 2]) == (7, 7, 0)


def test_the_tree_is_the_shortest_and_as_shallow_as_hexagons_allow():
    xy_m = np.random.default_rng(0).uniform(0, 5000, (40, 2))
    from scipy.sparse.csgraph import minimum_spanning_tree

    shortest_m = minimum_spanning_tree(np.linalg.norm(xy_m[:, None] - xy_m, axis=2)).sum()
    assert topology.shortest_tree(["x"] * 40, xy_m).lengths_m.sum() == pytest.approx(shortest_m)
    ends = topology.shortest_tree(["x"] * 19, hexagon_sites(19, 500)).ends
    assert ends[:6].tolist() == [[0, site] for site in range(1, 7)] and set(ends[6:, 0]) <= set(range(1, 7))


@pytest.mark.parametrize(
    "text",
    [
        "Our links\n\nFrom;To;Latency (ms);Rate [Mbit/s];Loss %\nb;A;1,5;2;\nB;C;;4;0\n",
        "\ufeffto,from,latency_ms,rate_mbps\r\nC,B,,4\r\nB,A,1.5,2\r\n",
        "from\tto\trate\tlatency\nA\tB\t2000 kbit/s\t1500 \u00b5s\nB\tC\t4 Mbps\t-\n",
    ],
)
def test_a_list_of_hops_as_people_save_it(text):
    plain = entry(
        with_hops("from,to,latency,rate\nA,B,1.5 ms,2 Mbit/s\nB,C,,4 Mbit/s\n") | {"scheduling.rounds": 1}
    )
    assert entry(with_hops(text) | {"scheduling.rounds": 1})["digest"] == plain["digest"]
    assert plain["decision_time_s"] > 2 * 1.5 * MS


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("from,to,jitter\nA,B,1 ms\nB,C,1 ms\n", 'line 1: there is no column "jitter"'),
        ("from,to,latency\nA,B,1 ms\nB,C,-1 ms\n", "line 3: .* is negative"),
        ("from,to,latency\nA,B,1\nB,C,1\n", "line 2: 1 needs a unit"),
        ("from,to,rate (MB/s)\nA,B,1\nB,C,1\n", "a capital B means bytes"),
        ("from,to,rate\nA,B,0 bit/s\nB,C,\n", "line 2: a hop needs a rate"),
        ("from,to\nA,B\nC,r\n", 'line 3: the site "C" has no path to the site "A"'),
        ("from,to\nA,B\nB,D\n", 'the site "C" has no path .* No line names it. The sites are A, B, C'),
        ("from,to\nA,B\nB,C\nb,a\n", "line 4: line 2 has this hop too"),
        ("from,to\nA,B\nC,C\n", "line 3: a hop joins two different names"),
        ("from,to\nA,B\nC,\n", "line 3: a name is missing"),
        ("A,B\nB,C\n", 'no header with "from" and "to"'),
    ],
)
def test_a_bad_list_of_hops_is_refused(text, words):
    with pytest.raises(cellfp.InputError, match=f"backhaul.hops: .*{words}"):
        small_plan(with_hops(text))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            fault("degrade", slot=0, hop=["A", "C"], loss="1%"),
            'none joins "A" and "C". The first has hops to B',
        ),
        (fault("degrade", slot=0, hop=["A", "hub"], loss="1%"), 'there is no site or router "hub"'),
        ({"backhaul.links": [{"senders": [0], "receivers": [2], "loss": "1%"}]}, "no hop joins the sites"),
        ({"backhaul.topology": "star"}, "backhaul.hops takes its place"),
    ],
)
def test_keys_that_name_no_hop_are_refused(keys, words):
    with pytest.raises(cellfp.InputError, match=words):
        small_plan(with_hops(CHAIN) | keys)


def test_a_changed_file_is_another_run(tmp_path):
    keys = with_hops("from,to,latency\nA,B,1 ms\nB,C,1 ms\n") | {"scheduling.rounds": 1}
    run_small(keys, out=tmp_path / "first")
    with_hops("from,to,latency\nA,B,1 ms\nB,C,5 ms\n")
    assert run_small(keys, reuse=tmp_path / "first").summary["results"][0][
        "decision_time_s"
    ] == pytest.approx(12 * MS)


@pytest.mark.parametrize(
    "delays",
    [
        ["1 ms", "1 ms", "30 ms"],
        "delay (ms)\n1\n1\n30\n",
        "# of a day\ntime_s;latency_us\n0;1000\n1;1000,0\n2;30000\n",
    ],
)
def test_each_packet_draws_one_of_the_delays(delays, tmp_path):
    if isinstance(delays, str):
        (tmp_path / "delays.csv").write_text(delays)
    keys = {"backhaul.delays": "delays.csv" if isinstance(delays, str) else delays, "record.journal": True}
    packets = run_small(keys).table("packets")
    drawn_ms = ((packets["arrived_at_s"] - packets["sent_at_s"]) / MS).round(6)
    assert set(drawn_ms) == {1, 30} and (drawn_ms == 30).mean() == pytest.approx(1 / 3, abs=0.04)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("delay\n1\n2\n", "no heading names a unit of time"),
        ("rtt_ms\n1\n2\n", "a delay is one way"),
        ("delay_ms\n1\n-2\n", "line 3: .* is negative"),
        ("up_ms,down_ms\n1,2\n", "several columns hold times"),
    ],
)
def test_a_bad_list_of_delays_is_refused(text, words, tmp_path):
    (tmp_path / "delays.csv").write_text(text)
    with pytest.raises(cellfp.InputError, match=f"backhaul.delays: .*{words}"):
        small_plan({"backhaul.delays": "delays.csv"})
