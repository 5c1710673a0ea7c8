"""NR's numerology and TDD, joint reception, and the figures of load."""

import numpy as np
import pytest
from small_runs import FAULTS, REAL_TIME, SMALL, entry, random_channels, run_small, small_plan

import cellfp
from cellfp.agents.channels.estimates import ChannelEstimates
from cellfp.network.frame import Frame
from cellfp.network.radio.air import Air
from cellfp.network.radio.drop import Drop
from cellfp.network.radio.fading import Fading
from cellfp.network.radio.knowledge import Needs
from cellfp.scenario.algorithms import BUILT_IN
from cellfp.scenario.loading import load_scenario
from cellfp.study.experiment import Experiment

MID_BAND = {"radio.bandwidth": "100 MHz", "radio.subcarrier_spacing": "30 kHz", "radio.carrier": "3.5 GHz"}
NR, TDD, JOINT = {"radio.rates": "nr"}, {"radio.tdd": "DDDSU"}, {"radio.reception": "site"}
UMA = {"radio.model": "38.901-uma", "layout.cells": 21, "layout.sectors": 3, "layout.spacing": "500 m"}


@pytest.fixture
def from_file(tmp_path):
    def keys(channels, serving=None, axes="station user rx tx"):
        stations, users, rx, _ = channels.shape[-4:]
        serving = np.arange(users) % stations if serving is None else serving
        np.savez(path := tmp_path / f"{len(list(tmp_path.iterdir()))}.npz", H=channels + 0j, serving=serving)
        return {
            "channels": {"file": str(path), "variable": "H", "axes": axes, "serving": "serving"},
            "layout.users_per_cell": users // stations,
            "radio.station_antennas": rx,
            "radio.max_power": "-169 dBm/Hz",
        }

    return keys


@pytest.mark.parametrize("algorithm", ["fp", "local"])
def test_a_strong_user_gets_the_peak_rate_of_273_blocks(from_file, algorithm):
    keys = from_file(np.full((1, 1, 1, 1), 100)) | MID_BAND | NR | {"scheduling.algorithms": [algorithm]}
    peak_mbps = 273 * 12 * 11 * 6 * 948 / 1024 / 500
    assert entry(keys)["sum_rate_mbps"] == pytest.approx(peak_mbps, abs=0.01)
    with_tdd = entry(keys | TDD)
    assert with_tdd["sum_rate_mbps"] == pytest.approx(peak_mbps / 5, abs=0.01)
    assert with_tdd["spectral_efficiency"] == pytest.approx(peak_mbps / 100, abs=0.001)


@pytest.mark.parametrize(("pattern", "share"), [("DDDSU", 0.2), ("DDDSUDDSUU", 0.3), ("UU", 1)])
def test_shannon_s_rates_and_the_cost_are_over_all_the_time(pattern, share):
    keys = UMA | {"layout.users_per_cell": 1, "scheduling.weights": "fixed"}
    fdd, tdd = entry(keys), entry(keys | {"radio.tdd": pattern})
    for figure in ("sum_rate_mbps", "site_mbps"):
        assert tdd[figure] == pytest.approx(share * fdd[figure])


def test_the_positions_of_a_pattern():
    frame = Frame(1e-3, "DDDSUDDSUU")
    assert [frame.position(slot) for slot in range(-2, 5)] == [-6, -5, 0, 4, 5, 10, 14]
    assert [frame.first_knowing(slot, 2e-3) for slot in range(3)] == [1, 3, 3]
    assert (frame.uplink_slots, Frame(1e-3, "DSUDDU").uplink_slots) == (3, 1)


def test_the_world_goes_on_between_the_uplink_slots():
    moving = {"radio.user_speed": "30 km/h"}
    air, fdd = (
        Air(Drop(small_plan(moving | TDD).drop), Needs(6)),
        Air(Drop(small_plan(moving).drop), Needs(6)),
    )
    assert (air.measurements(3, [0])[0][0]["own"] == fdd.measurements(15, [0])[0][0]["own"]).all()
    keys = TDD | {"scheduling.algorithms": ["pipelined"], "backhaul.latency": "7 ms", "slots": 5}
    result = run_small(keys | {"record.journal": True})
    assert result.table("slots")["opened_at_s"] == pytest.approx(5e-3 * np.arange(5))
    packets = result.table("packets")
    assert set((packets["settled_in_slot"] - packets["slot"])[packets["fate"] == "delivered"]) == {2}
    files = {"traffic": {"kind": "ftp3", "load": "0.5 Mbit/s", "file_bytes": 200}, "slots": 40}
    assert entry(files | TDD)["bits_offered"] == pytest.approx(28 * 0.5e6 * 40 * 5e-3, rel=0.08)


def test_prediction_follows_the_pattern():
    keys = {"radio.user_speed": "10 km/h", "radio.prediction": "wiener", "radio.tdd": "DSUU"}
    air = Air(drop := Drop(small_plan(keys).drop), Needs(6))
    air.move_to(1)
    estimates = ChannelEstimates(air.sounding)
    for slot in air.kept:
        estimates.add(slot, air.measurements(slot, [0])[0])
    estimates.open_slot(1, 0.0)
    for lead, position in enumerate((1, 4, 5)):
        true = Fading(drop).at(position)[:, 0, drop.users_of(0)]
        assert np.linalg.norm(estimates.ahead("own", lead) - true) < 0.03 * np.linalg.norm(true)


def test_a_file_has_a_step_for_each_slot_of_any_kind(from_file):
    keys = from_file(np.arange(1, 12).reshape(-1, 1, 1, 1, 1), axes="time station user rx tx") | TDD
    rates = run_small(keys).table("slots")["sum_rate_mbps"]
    assert rates == pytest.approx(2 * np.log2(1 + np.array([1, 6, 11]) ** 2))
    with pytest.raises(cellfp.InputError, match="16 are needed: one for each slot of any kind"):
        small_plan(keys | {"slots": 4})


@pytest.mark.parametrize(
    "more", [{}, NR | {"radio.grants": "nr"} | FAULTS["crash"] | {"faults.0.station": 1}]
)
def test_joint_reception_equals_the_channels_stacked_by_hand(from_file, more):
    channels, serving = random_channels(3, 6, 12, 2, 2), np.arange(12) % 6
    stacked = np.stack([np.concatenate(channels[first : first + 3], axis=1) for first in (0, 3)])
    keys = more | {"scheduling.algorithms": list(BUILT_IN), "slots": 7, "backhaul.latency": "1 ms"}
    joint = run_small(keys | from_file(channels, serving) | JOINT | {"layout.sectors": 3})
    by_hand = run_small(keys | from_file(stacked, serving // 3))
    for table, column in (("users", "rate_mbps"), ("stations", "iot_db"), ("links", "bytes")):
        assert joint.table(table)[column] == pytest.approx(by_hand.table(table)[column], rel=1e-5)


def test_a_sweep_of_the_reception_is_paired_by_drop():
    keys = UMA | {"layout.users_per_cell": 2, "drops": 2, "scheduling.algorithms": ["local", "pipelined"]}
    keys |= {
        "radio": REAL_TIME["radio"] | {"pilot_gain": "10 dB"},
        "sweep": {"radio.reception": ["site", "cell"]},
    }
    result = run_small(keys)
    joint, _, separate, _ = result.summary["results"]
    assert (joint["stations"], joint["cells"], joint["station_antennas"]) == (7, 21, 6)
    gain = joint["gain_over_cells"]["rate_mean"]["share"]
    assert gain == pytest.approx(joint["sum_rate_mbps"] / separate["sum_rate_mbps"] - 1) and gain > 0.1
    sites, cells = result.table("users")["station"].reshape(2, -1)
    assert (sites == cells // 3).all()


def test_sites_of_unlike_size_keep_their_ids_and_their_own_antennas(tmp_path):
    (tmp_path / "s.csv").write_text("id,site_id,x_m,y_m,azimuth_deg\n1,A,0,0,0\n2,B,600,0,270\n3,A,0,0,120\n")
    keys = {"layout.sites": str(tmp_path / "s.csv"), "radio.model": "38.901-uma", "scheduling.rounds": 0}
    keys |= {"layout.users_per_cell": 1, "radio.user_antennas": 1, "slots": 1}
    joint, separate = (run_small(keys | more).table("stations") for more in (JOINT, {}))
    assert joint["id"].tolist() == joint["site"].tolist() == ["A", "B"]
    assert joint["iot_db"][1] == pytest.approx(separate["iot_db"][1])


@pytest.mark.parametrize("more", [{}, {"radio.near_cells": 2}])
@pytest.mark.filterwarnings("ignore::cellfp.CellfpWarning")
def test_the_figures_of_load(from_file, more):
    """Two links at full power, and a third cell that has nobody."""
    gains = np.array([[100, 3], [1, 100], [0, 0]])
    keys = from_file(np.sqrt(gains)[..., None, None]) | {"scheduling.rounds": 0, "layout": {}} | more
    del keys["layout.users_per_cell"]
    result = cellfp.run(keys | {"slots": 2, "scheduling.algorithms": ["fp"]}, runtime="inline")
    assert result.table("stations")["iot_db"] == pytest.approx(10 * np.log10([4, 2, 1]))
    assert result.table("users")["sinr_db"] == pytest.approx(10 * np.log10([25, 50]))
    (only,) = result.summary["results"]
    assert only["iot_db"] == pytest.approx(10 * np.log10(8) / 3)
    assert only["resource_use"] == pytest.approx(2 / 3)
    assert only["spectral_efficiency"] == pytest.approx(np.log2(26 * 51) / 3)


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        (NR | {"radio.bandwidth": "100 MHz"}, "Set radio.subcarrier_spacing to 30 kHz or 60 kHz"),
        (MID_BAND | {"radio.bandwidth": "12 MHz"}, "no carrier of 12 MHz at 3.5 GHz"),
        (MID_BAND | {"radio.carrier": "28 GHz"}, "to 60 kHz or 120 kHz"),
        (MID_BAND | {"radio.carrier": "10 GHz"}, "no carrier at 10 GHz"),
        (NR | {"radio.slot_interval": "2 ms"}, "with slots of 2 ms"),
        (JOINT, "no two cells share a site"),
        (MID_BAND | TDD | NR, None),
    ],
)
def test_warnings(keys, warning):
    phones = {"radio.max_power": "23 dBm", "radio.user_speed": "3 km/h"}
    warnings = Experiment(load_scenario(SMALL | phones | keys)).warnings
    assert [warning in text for text in warnings] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"radio.tdd": "DDDS"}, "at least one U"),
        ({"radio.subcarrier_spacing": "20 kHz"}, "Write 15, 30, 60 or 120 kHz"),
        (MID_BAND | {"radio.slot_interval": "2 ms"}, "makes a slot 500 us long"),
        (TDD | {"radio.sounding_interval": "2 ms"}, 'periods of radio.tdd. Write a multiple of "5 ms"'),
        (UMA | JOINT | {"radio.near_cells": 5}, "needs every link in one process"),
        (UMA | JOINT | {"faults": [{"kind": "crash", "station": 7}]}, "write 0 to 6"),
    ],
)
def test_what_is_refused(keys, complaint):
    with pytest.raises(cellfp.InputError, match=complaint):
        small_plan(keys)
