"""NR's link adaptation and HARQ, and files of traffic."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from small_runs import FAULTS, REAL_TIME, SMALL, digests, entry, play, restored_digest, run_small, small_plan

import cellfp
from cellfp.network.mcs import EFFICIENCIES
from cellfp.network.radio.drop import Drop
from cellfp.network.radio.harq import Harq
from cellfp.network.radio.traffic import FileQueues, Queues
from cellfp.scenario.algorithms import BUILT_IN
from cellfp.scenario.loading import load_scenario
from cellfp.study.experiment import Experiment

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

NR = {"radio.rates": "nr"}
FILES = {"traffic": {"kind": "ftp3", "load": "2 Mbit/s", "file_bytes": 2000}}
ALL = REAL_TIME | NR | FILES | {"radio.subbands": 2, "slots": 11}
MCS_10, MCS_10_NEEDS = 18, 10**0.35  # its place behind the eight low rates, and its SINR for 10% errors
SYMBOLS = 52 * 12 * 11  # of 10 MHz in 1 ms, beside two of pilots and one of sounding


@pytest.fixture
def lone_link(tmp_path):
    def keys(snr_db):
        np.save(path := tmp_path / f"{snr_db}.npy", np.full((1, 1, 1, 1), 10 ** (snr_db / 20), complex))
        return {
            "channels": {"file": str(path), "axes": "station user rx tx"},
            "layout.users_per_cell": 1,
            "radio": {"station_antennas": 1, "max_power": "-169 dBm/Hz"},
            "radio.station_antennas": 1,
        }

    return keys


class Everyone(cellfp.RealTimeAlgorithm):
    sends_decisions = sends_feedback = False

    def decide(self, news):
        if "expected" in self.cell.options:
            self.expect(self.cell.options["expected"] * np.eye(self.cell.own.shape[1]))
        users, _, tx = self.cell.own.shape
        return cellfp.Decision(np.arange(users), np.ones((users, tx)) / np.sqrt(tx))


def harq_of_many():
    drop = Drop(small_plan(NR | {"layout.users_per_cell": 500}).drop)
    queues = Queues(drop.users)
    return Harq(drop, queues), queues, np.full((1, drop.users), MCS_10)


def test_a_strong_link_gets_the_peak_rate_less_the_overhead(lone_link):
    result = entry(lone_link(40) | NR)
    assert result["sum_rate_mbps"] == pytest.approx(SYMBOLS * 6 * 948 / 1024 / 1000, abs=1e-3)
    assert result["first_bler"] == 0


def test_local_spends_no_power_beyond_the_peak_rate(lone_link):
    result = run_small(lone_link(50) | NR | {"scheduling.algorithms": ["local"], "slots": 40})
    assert result.table("users")["last_power"] == pytest.approx(10 ** (19.5 / 10) * 1.4 / 1e5, rel=0.05)
    assert result.table("slots")["sum_rate_mbps"][-1] == pytest.approx(SYMBOLS * 6 * 948 / 1024e3, abs=1e-3)


def test_at_a_light_load_local_is_no_weaker_a_baseline_than_power_control():
    keys = NR | {"traffic": {"kind": "ftp3", "load": "1 Mbit/s", "file_bytes": 10_000}, "slots": 300}
    keys |= {"layout": {"users_per_cell": 10, "spacing": "500 m"}, "radio.station_antennas": 4}
    local, plain = run_small(keys | {"scheduling.algorithms": ["local", "uncoordinated"]}).summary["results"]
    assert all(local[key] > 0.97 * plain[key] for key in ("upt_p5_mbps", "upt_p50_mbps"))


@pytest.mark.parametrize(("shift_db", "least", "most"), [(-1.5, 0.98, 1), (0, 0.085, 0.115), (1, 0, 0.002)])
def test_the_true_sinr_decides(shift_db, least, most):
    harq, _, grants = harq_of_many()
    firsts = harq.send(0, 1, grants, np.full(grants.shape, MCS_10_NEEDS * 10 ** (shift_db / 10)))
    assert least <= np.mean([not has_arrived for *_, has_arrived in firsts]) <= most


def test_a_retransmission_waits_for_the_feedback_takes_a_grant_and_combines():
    harq, queues, grants = harq_of_many()
    too_weak = np.full(grants.shape, 0.6 * MCS_10_NEEDS)
    assert harq.send(0, 2, grants, too_weak) and harq.send(1, 3, grants, too_weak)
    assert not queues.delivered.any()
    queues.open_slot(2)
    assert not harq.send(2, 4, grants, too_weak) and not queues.taken.any()
    assert (queues.delivered == int(SYMBOLS * EFFICIENCIES[MCS_10])).all()


@pytest.mark.parametrize(
    ("pattern", "sent_again"),
    [("DDDDDDDSUU", [0, 0, 1, 2]), ("DDDSU", [0, 1, 2, 3]), ("DSUUU", [0, 0, 0, 1]), ("UU", [0, 1, 2, 3])],
)
def test_a_retransmission_waits_for_a_downlink_slot(monkeypatch, lone_link, pattern, sent_again):
    """Every attempt fails."""
    monkeypatch.setattr("cellfp.network.radio.harq.information", lambda sinr, _: 0 * sinr)
    keys = lone_link(10) | NR | {"scheduling.algorithms": [Everyone]}
    runs = (play(small_plan(keys | {"radio.tdd": pattern, "slots": slots}))[0] for slots in range(1, 5))
    assert [run.outcome()["retransmissions"] for run in runs] == sent_again


def test_a_weak_link_repeats_its_blocks_and_one_out_of_reach_gains_no_weight(lone_link):
    weak = entry(lone_link(-14) | NR | {"slots": 4})
    assert (weak["blocks"], weak["first_bler"]) == (2, 0)
    assert weak["sum_rate_mbps"] == pytest.approx(SYMBOLS * 2 * 30 / 1024 / 2 / 1000, abs=1e-3)
    run, _ = play(small_plan(lone_link(-25) | NR | {"slots": 9}))
    assert not run.outcome()["blocks"] and run.stations.weights[0] < 1000


def test_a_block_is_dropped_after_four_attempts():
    harq, queues, grants = harq_of_many()
    for slot in range(4):
        assert not harq.counts["dropped_blocks"]
        harq.send(slot, slot + 1, grants, np.full(grants.shape, 0.01))
    assert harq.counts["dropped_blocks"] == grants.size and not queues.delivered.any()


def test_a_tenth_of_first_attempts_fail():
    keys = NR | {"slots": 300, "radio.user_speed": "3 km/h", "radio.grant_delay": "1 ms"}
    result = run_small(keys | {"scheduling.algorithms": ["uncoordinated", "local", "pipelined", "priced"]})
    assert all(0.07 < own["first_bler"] < 0.13 for own in result.summary["results"])


def test_link_adaptation_uses_the_decisions_that_it_heard():
    """Before the outer loop has learnt anything, only they tell of the interference."""
    keys = NR | {"slots": 1, "drops": 4, "layout.spacing": "100 m", "scheduling.rounds": 30}
    heard, deaf = (entry(keys | {"backhaul.loss": loss})["first_bler"] for loss in ("0%", "100%"))
    assert heard < 0.15 and deaf > 0.7


def test_an_algorithm_tells_link_adaptation_what_to_expect(lone_link):
    keys = lone_link(15) | NR | {"scheduling.algorithms": [Everyone], "slots": 1}
    sure, wary = (entry(keys | {"options.expected": level})["sum_rate_mbps"] for level in (1.1, 10.0))
    assert sure > 2 * wary > 0
    with pytest.raises(cellfp.InputError, match="include the noise"):
        entry(keys | {"options.expected": 0.5})


@settings(max_examples=20, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 99),
    algorithm=st.sampled_from(sorted(BUILT_IN)),
    rates=st.sampled_from(["shannon", "nr", "nr"]),
    subbands=st.integers(1, 3),
    file_bytes=st.integers(20, 5000),
    fault=st.sampled_from(list(FAULTS.values())),
)
def test_bits_offered_are_delivered_dropped_or_queued(seed, algorithm, rates, subbands, file_bytes, fault):
    radio = {"rates": rates, "subbands": subbands, "user_speed": "100 km/h", "grant_delay": "1 ms"}
    keys = {"seed": seed, "slots": 12, "radio": radio, "scheduling.algorithms": [algorithm]}
    run, records = play(small_plan(keys | FILES | {"traffic.file_bytes": file_bytes} | fault))
    bits = run.outcome()
    assert bits["bits_offered"] == bits["bits_delivered"] + bits["bits_dropped"] + bits["bits_queued"]
    assert bits["bits_offered"] == 8 * file_bytes * len(bits["file_mbps"])
    assert 0 < bits["bits_delivered"] == round(1000 * sum(record["sum_rate_mbps"] for record in records))


def test_a_lone_file_sees_the_rate_of_its_link_and_the_load_is_offered(lone_link):
    traffic = {"kind": "ftp3", "load": "3 Mbit/s", "file_bytes": 12_000}
    result = entry(lone_link(0) | {"traffic": traffic, "slots": 1500, "scheduling.rounds": 0})
    assert result["bits_offered"] == pytest.approx(4.5e6, rel=0.35)
    # 96 kbit take ten slots at 10 Mbit/s, after up to one of waiting. Some files wait for others too.
    assert result["upt_p5_mbps"] < 96 / 11 < result["upt_p50_mbps"] < 96 / 10


def test_a_users_throughput_is_the_mean_over_its_own_files(monkeypatch):
    keys, owners = FILES | {"slots": 12, "warmup": 3, "traffic.file_bytes": 2000}, {}
    summary, take_in = entry(keys), FileQueues.open_slot

    def watched(queues, slot):
        take_in(queues, slot)
        owners.update({file: user for user, files in enumerate(queues._waiting) for file in files})

    monkeypatch.setattr(FileQueues, "open_slot", watched)
    mbps = play(small_plan(keys))[0].outcome()["file_mbps"]
    users = np.array([owners[file] for file in sorted(owners)])[-len(mbps) :]
    means = [mbps[users == user].mean() for user in set(users)]
    assert [summary[f"upt_user_p{q}_mbps"] for q in (5, 50)] == pytest.approx(np.percentile(means, [5, 50]))
    assert summary["upt_user_p50_mbps"] != summary["upt_p50_mbps"]


def test_an_empty_queue_is_silent_whatever_the_algorithm_decides():
    rare = {"traffic": {"kind": "ftp3", "load": "1 bit/s"}, "scheduling.algorithms": [Everyone]}
    result = run_small(rare)
    assert not result.table("users")["mean_power"].any()
    assert result.summary["results"][0]["upt_p50_mbps"] is None


@pytest.mark.parametrize("algorithm", ["fp", "priced", "uncoordinated", "local", "pipelined"])
def test_no_stream_goes_to_an_empty_queue(algorithm):
    run, _ = play(small_plan(FILES | {"scheduling.algorithms": [algorithm], "slots": 12}))
    is_idle, run.stations.has_data = ~run.stations.has_data, None
    users, beams, _ = run.stations.on_air()
    assert is_idle.any() and beams.any() and not beams[is_idle[users]].any()


def test_unfinished_files_count(lone_link):
    result = run_small(lone_link(0) | FILES | {"traffic.load": "100 Mbit/s", "slots": 20})
    (own,) = result.summary["results"]
    assert own["unfinished_files"] > 0.8 * own["files"] and own["upt_p50_mbps"] == 0
    assert "were unfinished" in str(result.summary["warnings"])


def test_a_restored_run_has_the_same_digest():
    for plan in Experiment(load_scenario(SMALL | ALL)).plans:
        assert restored_digest(plan) == play(plan)[0].outcome()["digest"]


@pytest.mark.ray
def test_actors_give_the_digests_of_inline():
    assert digests(run_small(ALL | {"runtime.stations_per_actor": 4}, "ray")) == digests(run_small(ALL))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (NR | {"radio.subbands": 100}, "resource blocks"),
        (FILES | {"traffic.file_bytes": 1, "slots": 1000}, "past the limit"),
    ],
)
def test_what_cannot_be_is_refused(keys, message):
    with pytest.raises(cellfp.InputError, match=message):
        run_small(keys)


def test_a_load_without_files_warns():
    assert "traffic.load has no effect" in str(run_small({"traffic.load": "2 Mbit/s"}).summary["warnings"])
