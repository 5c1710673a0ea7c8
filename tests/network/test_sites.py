"""What a site sends to other sites: its cost, its one line, and a network without any such link."""

import numpy as np
import pytest
from small_runs import FAULTS, digests, entry, fault, play, restored_digest, run_small, small_plan

import cellfp
from cellfp.coordinator.protocol.run import Run
from cellfp.network.backhaul.links import RATE
from cellfp.scenario.algorithms import BUILT_IN

NONE = {"backhaul.preset": "none"}
ONE_LINE = {"backhaul.rate_per": "site", "backhaul.rate": "1 Mbit/s"}
SITES = np.array([0, 0, 0, 1, 2, 2])


@pytest.fixture
def uneven(tmp_path):
    """Sites of three, one and two sectors."""
    cells = [f"{400 * site},0,{120 * (place % 3)}" for place, site in enumerate(SITES)]
    users = np.random.default_rng(0).uniform((-200, -200), (1000, 200), (24, 2))
    (tmp_path / "sites.csv").write_text("\n".join(["x_m,y_m,azimuth_deg", *cells]))
    (tmp_path / "users.csv").write_text("\n".join(["x_m,y_m", *(f"{x},{y}" for x, y in users)]))
    files = {f"layout.{name}": str(tmp_path / f"{name}.csv") for name in ("sites", "users")}
    return files | {"radio.model": "38.901-uma"}


def sites_warning(keys):
    return [text for text in run_small(keys).summary["warnings"] if "its line could carry" in text]


def test_a_sites_cost_is_what_its_sectors_send_to_other_sites(uneven):
    result = run_small(uneven)
    (own,), links = result.summary["results"], result.table("links")
    senders, receivers = SITES[links["sender"]], SITES[links["receiver"]]
    mbps = [8 * links["bytes"][(senders == site) & (receivers != site)].sum() / 3e3 for site in range(3)]
    assert [own["site_mbps"], own["busiest_site_mbps"]] == pytest.approx([np.mean(mbps), max(mbps)])
    # 9, 5 and 8 links leave the sites, and each carries 9 packets in a slot of 1 ms.
    assert own["site_packets_per_s"] == pytest.approx(22 / 3 * 9000)


def test_a_site_that_sends_more_than_its_presets_best_line_is_named():
    at_100_mbps = entry()["busiest_site_mbps"] * 10  # us a slot
    slow, fast = ({"radio.slot_interval": f"{at_100_mbps * factor} us"} for factor in (1.01, 0.5))
    dsl = {"backhaul.preset": "dsl"}
    assert "up to 2 times" in sites_warning(fast | dsl)[0]
    assert not sites_warning(slow | dsl) and not sites_warning(fast | {"backhaul.preset": "fibre"})
    assert not sites_warning(fast | dsl | {"backhaul.rate": "1 Gbit/s"})
    assert "up to 4 times" in sites_warning(fast | ONE_LINE | {"backhaul.rate": "50 Mbit/s"})[0]


def first_packets(keys):
    table = run_small(keys | {"record.journal": True, "slots": 1, "scheduling.rounds": 0}).table("packets")
    return {name: column[table["attempt"] == 0] for name, column in table.items()}


@pytest.mark.parametrize("more", [{}, {"backhaul.loss": "30%", "backhaul.retry_after": "1 s"}])
def test_a_sites_packets_leave_one_after_the_other(uneven, more):
    packets = first_packets(uneven | ONE_LINE | more)
    senders, receivers = SITES[packets["sender"]], SITES[packets["receiver"]]
    assert not packets["arrived_at_s"][senders == receivers].any()
    for site in range(3):
        own = (senders == site) & (receivers != site)
        arrivals_s, in_turn_s = packets["arrived_at_s"][own], 8e-6 * packets["bytes"][own].cumsum()
        is_in = ~np.isnan(arrivals_s)  # a lost packet takes its turn too, and its retry waits until it is due
        assert arrivals_s[is_in] == pytest.approx(in_turn_s[is_in])
    assert np.isnan(packets["arrived_at_s"]).any() == bool(more)


def test_a_straggler_does_not_hold_up_its_sites_line(uneven):
    packets = first_packets(uneven | ONE_LINE | fault("straggler", station=0, slot=0, delay="1 s"))
    assert ((packets["arrived_at_s"] >= 1) == (packets["sender"] == 0)).all()


def test_a_site_has_one_rate_from_a_preset_or_from_a_rule_for_one_of_its_sectors(uneven):
    keys = {"preset": "dsl", "rate_per": "site", "links": [{"senders": [5], "rate": "1 Mbit/s"}]}
    plan = small_plan(uneven | {"backhaul": keys})
    links = (hops := Run(plan).hops).links
    rates, senders = hops.settings()[:, RATE], SITES[links.senders]
    leaves = senders != SITES[links.receivers]
    (first,), (second,), (third,) = (set(rates[leaves & (senders == site)]) for site in range(3))
    assert 10e6 < min(first, second) < max(first, second) < 100e6 and third == 1e6


def test_a_sites_queue_outlasts_a_restoration(uneven):
    plan = small_plan(uneven | ONE_LINE | {"scheduling.algorithms": ["pipelined"], "slots": 8})
    assert restored_digest(plan) == play(plan)[0].outcome()["digest"]


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"backhaul.neighbours": 1, "messages.channels": "sent"},
        {"radio.near_cells": 3, "messages.feedback": "prices", "radio.subbands": 2},
        FAULTS["crash at a rate"] | {"radio.rates": "nr", "backhaul.rate_per": "site"},
        FAULTS["partition"],
    ],
)
def test_without_a_backhaul_every_algorithm_sends_within_its_site_alone(uneven, more):
    result = run_small(uneven | NONE | more | {"scheduling.algorithms": list(BUILT_IN), "slots": 6})
    links = result.table("links")
    assert (SITES[links["sender"]] == SITES[links["receiver"]]).all()
    for own in result.summary["results"]:
        expected = 5 if "backhaul.neighbours" in more else 8
        assert own["links"] == expected * (own["algorithm"] not in ("local", "uncoordinated", "central"))
        assert bool(own["bytes_sent"]) == bool(own["links"]) and own["site_mbps"] == 0 < own["sum_rate_mbps"]


def test_other_sites_are_the_unheard_background(uneven):
    run, records = play(small_plan(uneven | NONE))
    others = run.drop.coupling().suffered * (SITES[:, None] != SITES)
    assert run.air.knowledge.background == pytest.approx(others.sum(axis=1))
    assert records[0]["views"] == 8 * 2 * 4  # links, topics and rounds


def test_sites_of_one_sector_have_no_peers():
    both = {"scheduling.algorithms": ["fp", "pipelined"]}
    alone, deaf = (run_small(both | keys).summary["results"] for keys in (NONE, {"backhaul.neighbours": 0}))
    assert alone == deaf


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"backhaul.links": [{"senders": [1], "preset": "none"}]}, "belongs in .backhaul."),
        (ONE_LINE | {"backhaul.links": [{"receivers": [1], "rate": "2 Mbit/s"}]}, "Name only senders"),
    ],
)
def test_what_has_no_meaning_is_refused(keys, message):
    with pytest.raises(cellfp.InputError, match=message):
        small_plan(keys)


def test_keys_without_links_or_without_a_rate_are_named():
    assert (
        "backhaul.latency has no effect"
        in run_small(NONE | {"backhaul.latency": "1 ms"}).summary["warnings"][0]
    )
    assert "rate_per has no effect" in run_small({"backhaul.rate_per": "site"}).summary["warnings"][0]


@pytest.mark.ray
def test_actors_give_the_digests_of_inline(uneven):
    keys = uneven | {"scheduling.algorithms": ["fp", "pipelined"], "runtime.stations_per_actor": 3}
    keys |= {"backhaul.rate_per": "site", "sweep": {"backhaul.preset": ["none", "dsl"]}}
    assert digests(run_small(keys, "ray")) == digests(run_small(keys))


@pytest.mark.parametrize(
    "keys", [{"backhaul.links": [{"senders": [0], "preset": "fibre"}]}, fault("degrade", loss="5%")]
)
def test_a_link_between_sites_that_have_no_backhaul_is_said_not_to_exist(keys):
    assert "has no effect between sites" in run_small(NONE | keys).summary["warnings"][0]


def test_a_budget_reaches_a_users_subclass_of_pipelined(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    source = "from cellfp.agents.algorithms.pipelined.scheduler import Pipelined\nclass Mine(Pipelined): pass"
    (tmp_path / "heir.py").write_text(source)
    keys = {"scheduling.algorithms": ["pipelined", "heir:Mine"]}
    results = run_small(keys | {"sweep": {"messages.budget": ["1 Mbit/s", "20 Mbit/s"]}}).summary["results"]
    sent = [own["bytes_sent"] for own in results]
    assert sent[0] == sent[1] < sent[2] == sent[3]
