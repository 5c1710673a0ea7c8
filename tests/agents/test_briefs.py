"""What `pipelined` sends when bytes are short, and to whom."""

import numpy as np
import pytest
from small_networks import random_beams
from small_runs import entry, play, random_channels, restored_digest, run_small, small_plan

from cellfp.agents.messages.kinds.brief import BriefCodec
from cellfp.coordinator.protocol.run import Run
from cellfp.network.grants import PRECODERS

PIPELINED = {"scheduling.algorithms": ["pipelined"], "messages.feedback": "prices", "record.trace_every": 0}
SECTORS = PIPELINED | {
    "layout": {"cells": 21, "sectors": 3, "spacing": "500 m"},
    "layout.users_per_cell": 2,
    "radio": {"model": "38.901-uma", "multipath": "rayleigh"},
}


def between_sites(keys):
    packets = run_small(SECTORS | {"record.journal": True} | keys).table("packets")
    is_remote = packets["sender"] // 3 != packets["receiver"] // 3
    return {name: column[is_remote] for name, column in packets.items()}


@pytest.mark.parametrize(("grants", "subbands", "users"), [("ideal", 1, 4), ("ideal", 3, 300), ("nr", 9, 4)])
def test_a_brief_carries_plans_and_prices_in_few_bits(grants, subbands, users):
    keys = {"radio.grants": grants, "radio.subbands": subbands, "layout.users_per_cell": users}
    stations = Run(small_plan(PIPELINED | keys)).stations
    sender, receiver = stations._spec(0), stations._spec(1)
    plan = np.zeros((subbands, sender.users, 2), complex)
    plan[::2, -1] = PRECODERS[2][4] if grants == "nr" else random_beams(1, len(plan[::2]), 2)
    incoming = random_channels(2, subbands, sum(sender.peer_users), 2, 2)
    y, last = random_channels(3, 1, subbands, sender.users, 2)[0], receiver.users - 1
    is_planned, is_priced = np.tile(plan.any(axis=(0, 2)), (6, 1)), np.arange(incoming.shape[1]) == last
    packets = BriefCodec(sender).write(5, np.array([0]), (plan, 8, is_planned), (y, 2, is_priced), incoming)
    plans, prices = BriefCodec(receiver).read(packets * 2, 6)
    assert (plans.slots.tolist(), prices.slots.tolist(), plans.ages.tolist()) == ([13], [7], [1])
    assert plans.subbands.tolist() == list(range(0, subbands, 2)) and set(plans.users) == {sender.users - 1}
    assert plans.beams == pytest.approx(plan[::2, -1], abs=0.16)
    reach = np.einsum("bmn,bsm->bsn", incoming[:, last].conj(), y)
    true = np.einsum("bsa,bsc->bac", reach, reach.conj())
    assert np.linalg.norm(prices.matrices[0, last] - true) < 0.2 * np.linalg.norm(true)
    white = (abs(y) ** 2).sum(axis=(1, 2))
    assert prices.matrices[0, 0, :, 1, 1] == pytest.approx(white * receiver.cross_gains[0, 0], rel=0.16)
    if grants == "nr":  # the header, the lead, one grant for five subbands, and white and one user's prices
        assert len(packets[0]) == 15 + 1 + (1 + 2 + 3) + 9 + (1 + 9 * 3)


@pytest.mark.parametrize(
    ("mbps", "more"),
    [(0.2, {}), (1.5, {"backhaul.loss": "30%", "radio.subbands": 3}), (0.5, {"radio.tdd": "DDDSU"})],
)
def test_no_site_exceeds_its_budget_in_any_slot(mbps, more):
    packets = between_sites(
        {"messages.budget": f"{mbps} Mbit/s", "backhaul.latency": "1 ms", "slots": 20} | more
    )
    sent = np.bincount(7 * packets["slot"] + packets["sender"] // 3, packets["bytes"], 1)
    allowed = mbps * 125 * (5 if "radio.tdd" in more else 1)
    assert set(packets["kind"]) <= {"BRIEF"} and not packets["attempt"].any()
    assert (0.8 * allowed if mbps > 0.2 else -1) < sent.max() <= allowed


def test_it_backs_off_while_its_line_is_slow():
    slow = {"kind": "degrade", "rate": "2 Mbit/s", "within_site": False, "slot": 10, "slots": 20}
    line = {"latency": "1 ms", "rate": "1 Gbit/s", "rate_per": "site"}
    packets = between_sites({"backhaul": line, "faults": [slow], "slots": 35})
    is_slow = (packets["slot"] >= 10) & (packets["slot"] < 30)
    assert set(packets["kind"][is_slow]) == {"BRIEF"} and "AD" in packets["kind"][packets["slot"] == 31]
    assert 0.8 < 8 * packets["bytes"][is_slow].sum() / 7 / 20e-3 / 2e6 <= 1
    assert (packets["settled_in_slot"] - packets["slot"]).max() <= 3


def test_with_every_packet_lost_it_is_as_without_a_backhaul_and_only_probes():
    keys = SECTORS | {"slots": 33, "radio.rates": "nr"}
    lost, none = run_small(keys | {"backhaul.loss": "100%"}), run_small(keys | {"backhaul.preset": "none"})
    assert (lost.rates_mbps("pipelined") == none.rates_mbps("pipelined")).all()
    assert lost.summary["results"][0]["site_packets_per_s"] == pytest.approx(3 * 54 / 33e-3)


def test_its_own_site_gets_fresh_prices_however_slow_the_others_are():
    keys = SECTORS | {"slots": 32, "backhaul.latency": "14 ms", "record.journal": True}
    packets = run_small(keys).table("packets")
    is_late = (packets["kind"] == "AD") & (packets["slot"] > 20)
    is_remote = packets["sender"] // 3 != packets["receiver"] // 3
    assert set(packets["round"][is_late & is_remote]) == {14}
    assert set(packets["round"][is_late & ~is_remote]) == {1}


def test_a_small_budget_keeps_most_of_the_gain():
    keys = PIPELINED | {"layout.users_per_cell": 8, "warmup": 100, "slots": 200, "backhaul.latency": "2 ms"}
    local = entry(keys | {"scheduling.algorithms": ["local"]})["log_utility"]
    whole, small = entry(keys), entry(keys | {"messages.budget": "2 Mbit/s"})
    assert small["site_mbps"] < whole["site_mbps"] / 5
    assert small["log_utility"] - local > 0.75 * (whole["log_utility"] - local) > 2


def test_a_restored_run_sends_the_same_briefs():
    line = {"latency": "2 ms", "rate": "1 Mbit/s", "rate_per": "site", "corruption": "10%"}
    plan = small_plan(PIPELINED | {"backhaul": line, "slots": 14, "backhaul.neighbours": 3})
    assert restored_digest(plan) == play(plan)[0].outcome()["digest"]
