"""What a real-time algorithm is given, and when."""

import numpy as np
import pytest
from small_runs import (
    REAL_TIME,
    SMALL,
    Watching,
    digests,
    entry,
    fault,
    play,
    restored_digest,
    run_small,
    small_plan,
)

import cellfp
from cellfp.network.radio.fading import Fading
from cellfp.scenario.loading import load_scenario
from cellfp.study.experiment import Experiment

SOURCE = """
import numpy as np
import cellfp

class Diarist(cellfp.RealTimeAlgorithm):
    def decide(self, news):
        cell = self.cell
        names = "own", "interference", "interference_slot", "uncertainty"
        cell.memory[cell.slot] = {
            "news": [list(item[:3]) for item in news],
            "beams": [item.interferers.beams for item in news if item.interferers],
            "prices": [[item.prices, item.white_price] for item in news if item.prices is not None],
            **{name: getattr(cell, name) for name in names},
            "later": cell.forecast(3)[0],
        }
        users, beams, _ = self.start()
        decision = cellfp.Decision(users, beams / (1 + cell.slot))
        self.send(decision, 5)
        self.send(cellfp.Feedback(np.array([[1, 2j]])), 2)
        return decision

class Loud(cellfp.RealTimeAlgorithm):
    def decide(self, news):
        exec(self.cell.options["deed"])
        return self.start()
"""
MOVING = {"radio.user_speed": "10 km/h", "radio.grant_delay": "2 ms"}


@pytest.fixture
def diary(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "live.py").write_text(SOURCE)

    def of_station_0(keys):
        watching = Watching()
        run, _ = play(small_plan({"scheduling.algorithms": ["live:Diarist"], "slots": 8} | keys), watching)
        return watching._host._host._runs[0][0]._scheduling.bands[0]._algorithm.cell.memory, run, watching

    return of_station_0


@pytest.mark.parametrize(
    ("keys", "age"),
    [
        ({}, 1),
        ({"backhaul.latency": "3 ms"}, 3),
        ({"backhaul.latency": "3.1 ms"}, 4),
        (
            {"backhaul.latency": "3 ms", "scheduling.compute_time": "0.1 ms", "backhaul.duplication": "100%"},
            4,
        ),
    ],
)
def test_packets_of_earlier_slots_arrive_with_their_age_and_nobody_waits(diary, keys, age):
    pages, run, _ = diary(keys)
    assert all(pages[slot]["news"] == [] for slot in range(age))
    assert pages[age]["news"] == [[peer, age, lead] for lead in (5, 2) for peer in range(6)]
    assert np.linalg.norm(pages[age + 2]["beams"][0], axis=1) == pytest.approx(1 / 3)
    assert run.outcome()["totals"]["decision_time_s"] == pytest.approx(8 * run.plan.backhaul.compute_s)


def test_damaged_packets_are_no_news(diary):
    assert not any(page["news"] for page in diary({"backhaul.corruption": "100%"})[0].values())


@pytest.mark.parametrize("messages", [{}, {"feedback": "prices"}, {"channels": "sent"}])
@pytest.mark.parametrize("neighbours", [6, 2])
def test_every_kind_of_feedback_gives_the_same_prices(diary, messages, neighbours):
    pages, run, _ = diary({"messages": messages, "backhaul.neighbours": neighbours})
    for peer, (prices, white) in zip(run.air.knowledge.peers[0], pages[2]["prices"], strict=True):
        reach = np.array([1, -2j]) @ run.drop.first_channels[peer, run.drop.users_of(0)]
        assert prices == pytest.approx(reach.conj()[:, :, None] * reach[:, None])
        assert white == pytest.approx(5)


def test_interference_is_known_only_after_its_transmission(diary):
    pages, run, watching = diary(MOVING)
    assert [pages[slot]["interference"] is None for slot in range(5)] == [True, True, True, False, False]
    assert pages[7]["interference_slot"] == 4
    openings = [replies for call, replies in watching.seen if call.step == "open"][4]
    users, beams, counts = run.stations.unpacked(*zip(*(reply[1:3] for reply in openings), strict=True))
    signals = np.einsum("smn,sn->sm", Fading(run.drop).at(6)[0, 0, users], beams)[counts[0] :]
    assert pages[7]["interference"] == pytest.approx(np.eye(2) + signals.T @ signals.conj())


@pytest.mark.parametrize("sounding", ["1 ms", "3 ms"])
def test_prediction_misses_the_share_that_it_states(diary, sounding):
    keys = MOVING | {
        "radio.estimation_error": "1%",
        "layout.users_per_cell": 150,
        "radio.sounding_interval": sounding,
    }
    pages, run, _ = diary(keys | {"radio.prediction": "wiener"})
    stale, users, fading = diary(keys)[0], run.drop.users_of(0), Fading(run.drop)

    def missed(known, slot):
        return np.mean(
            np.abs(known - fading.at(slot)[0, 0, users]) ** 2 / run.drop.gains[0, users, None, None]
        )

    for slot in (0, 5):
        assert missed(pages[slot]["own"], slot + 2) == pytest.approx(pages[slot]["uncertainty"], rel=0.2)
        assert missed(pages[slot]["own"], slot + 2) < 0.6 * missed(stale[slot]["own"], slot + 2)
        assert missed(pages[slot]["later"], slot + 5) < 0.6 * missed(pages[slot]["own"], slot + 5)
    assert (stale[3]["own"] == stale[5]["own"]).all() == (sounding == "3 ms")


def test_a_straggler_s_decisions_go_on_the_air_late_and_delay_nobody_else(diary):
    _, run, _ = diary(fault("straggler", station=3, delay="2.5 ms", slots=None))
    powers = run.outcome()["last_power"]
    assert powers[run.drop.users_of(3)].max() == pytest.approx(1 / 5**2)
    assert powers[run.drop.users_of(2)].max() == pytest.approx(1 / 8**2)


def test_a_fault_in_any_round_takes_the_whole_slot():
    result = run_small({"scheduling.algorithms": ["pipelined"]} | fault("crash", station=1, round=2))
    assert result.table("slots")["stations_down"].tolist() == [0, 1, 0]


@pytest.mark.parametrize(
    ("deed", "words"),
    [
        ("self.send(self.start(), -1)", "a lead must be a whole number"),
        ("self.send(self.start()); self.send(self.start())", "at most one Decision"),
        ("self.send('hello')", "cellfp.Decision, not a str"),
        ("self.send(cellfp.Feedback(np.ones((1, 5))))", "Feedback.y must have shape"),
    ],
)
def test_a_bad_message_is_named(diary, deed, words):
    with pytest.raises(cellfp.InputError, match=f"decide at station 0 in slot 0: .*{words}"):
        run_small({"scheduling.algorithms": ["live:Loud"], "options.deed": deed})


def test_local_depends_on_no_backhaul():
    keys = MOVING | {"scheduling.algorithms": ["local"], "slots": 12}
    assert digests(run_small(keys)) == digests(
        run_small(keys | {"backhaul": {"preset": "dsl", "loss": "50%"}})
    )


def test_pipelined_is_local_when_it_hears_nothing():
    keys = MOVING | {"scheduling.algorithms": ["local", "pipelined"], "slots": 30, "backhaul.loss": "100%"}
    result = run_small(keys)
    assert (result.rates_mbps("pipelined") == result.rates_mbps("local")).all()


@pytest.mark.parametrize("keys", [{}, MOVING | {"radio.prediction": "wiener", "messages.feedback": "prices"}])
def test_the_order_of_merit(keys):
    keys = keys | {
        "layout.users_per_cell": 8,
        "slots": 200,
        "backhaul.latency": "2 ms",
        "scheduling.rounds": 0,
    }
    silent, local, pipelined = (
        entry(keys | {"scheduling.algorithms": [name]})["log_utility"]
        for name in ("uncoordinated", "local", "pipelined")
    )
    assert silent + 4 < local < pipelined - 2


def test_local_needs_no_tuning_where_interference_dwarfs_the_noise():
    keys = {"layout.spacing": "100 m", "radio.station_antennas": 1, "slots": 150, "scheduling.rounds": 0}
    local, silent = (entry(keys | {"scheduling.algorithms": [name]}) for name in ("local", "uncoordinated"))
    assert local["starved_users"] == 0 and local["log_utility"] > silent["log_utility"] + 4


def test_a_run_that_is_restored_after_every_slot_has_the_same_digest():
    for plan in Experiment(load_scenario(SMALL | REAL_TIME)).plans:
        assert restored_digest(plan) == play(plan)[0].outcome()["digest"]


@pytest.mark.ray
def test_actors_give_the_digests_of_inline():
    on_ray = run_small(REAL_TIME | {"runtime.stations_per_actor": 4}, runtime="ray")
    assert digests(on_ray) == digests(run_small(REAL_TIME))


def test_a_retry_holds_up_no_later_packet(diary):
    pages = diary({"backhaul.latency": "2 ms", "backhaul.loss": "30%", "slots": 30})[0]
    ages = [age for page in pages.values() for _, age, _ in page["news"]]
    assert set(ages) <= {2, 6, 10, 14} and ages.count(2) > 2 * ages.count(6) > 0


def test_pipelined_does_not_wait_for_one_peer_that_is_far_slower_than_the_rest():
    backhaul = {"latency": "5 ms", "links": [{"senders": [0], "latency": "20 ms"}]}
    keys = {"scheduling.algorithms": ["pipelined"], "slots": 45, "record.journal": True}
    packets = run_small(keys | {"backhaul": backhaul}).table("packets")
    assert packets["round"][(packets["kind"] == "Y") & (packets["sender"] != 0)].max() == 5


def test_without_a_backhaul_pipelined_works_with_its_site_as_it_does_beside_slow_links():
    keys = {"layout": {"cells": 21, "sectors": 3, "users_per_cell": 2}, "radio.model": "38.901-uma"}
    keys |= {"radio.multipath": "rayleigh", "scheduling.algorithms": ["pipelined"], "slots": 4}
    packets = run_small(keys | {"backhaul.preset": "none", "record.journal": True}).table("packets")
    leads = packets["round"][(packets["kind"] == "SV") & (packets["slot"] > 0)]
    assert set(leads) == {8}  # a whole cycle of turns


def test_local_is_not_behind_power_control_where_antennas_outnumber_users():
    keys = {"layout": {"cells": 21, "sectors": 3, "spacing": "300 m"}, "layout.users_per_cell": 2}
    keys |= {"radio": {"model": "38.901-uma", "rates": "nr"}, "radio.station_antennas": 8}
    keys |= {"warmup": 100, "slots": 50, "uncoordinated": {"compensation": 0.8}}
    local, plain = (entry(keys | {"scheduling.algorithms": [name]}) for name in ("local", "uncoordinated"))
    assert local["log_utility"] > plain["log_utility"] - 1


def test_local_finds_out_that_its_interference_costs_nothing(tmp_path):
    """Each station hears its own user on one antenna, and the other's on the other."""
    np.savez(
        tmp_path / "h.npz",
        H=np.eye(2)[[[0, 1], [1, 0]], :, None] * [[[[2]], [[3]]], [[[3]], [[2]]]] + 0j,
        serving=[0, 1],
    )
    keys = {
        "channels": {
            "file": str(tmp_path / "h.npz"),
            "variable": "H",
            "axes": "station user rx tx",
            "serving": "serving",
        }
    }
    keys |= {"layout.users_per_cell": 1, "radio.max_power": "-169 dBm/Hz", "warmup": 30, "slots": 16}
    result = run_small(keys | {"scheduling.algorithms": ["local"]})
    assert result.table("users")["mean_power"] == pytest.approx([1, 1])
