import numpy as np
import pytest

from cellfp.scenario.loading import load_scenario
from cellfp.study.experiment import Experiment

CRASH = {"kind": "crash", "station": 0}


def test_the_defaults_are_the_papers_network(resolved):
    network = resolved(drops=3)
    assert (network.stations, network.users, network.rx, network.tx) == (7, 84, 4, 2)
    assert len(network.givens) == 3 and network.givens[0] is network.givens[2]
    assert network.warnings == []


@pytest.mark.parametrize("cells", [1, 7, 19, 37, 61, 1027])
def test_full_rings_of_hexagons(resolved, cells):
    assert resolved(layout={"cells": cells}).stations == cells


def test_a_list_of_weights_reaches_every_drop(resolved):
    network = resolved(drops=2, layout={"cells": 1, "users_per_cell": 2}, scheduling={"weights": [0, 2.5]})
    np.testing.assert_array_equal([given.weights for given in network.givens], [[0, 2.5]] * 2)


@pytest.mark.parametrize(
    ("tables", "complaint"),
    [
        ({"layout.cells": 8}, "Write 7 or 19"),
        ({"layout.cells": 6}, "Write 1 or 7"),
        ({"layout.cells": 1027, "layout.users_per_cell": 60_000}, "users are past the limit"),
        ({"layout.cells": 30_301}, "MiB of channels are past the limit"),
        ({"radio.bandwidth": "1e-320 Hz"}, "at least 1 Hz"),
        ({"backhaul.rate": "1e-320 bit/s"}, "at least 1 bit/s"),
        ({"scheduling.shortlist": 10**30}, "at most 2,000,000"),
        ({"title": "Caf\udce9"}, "is not UTF-8"),
        ({"options.key": 2**64}, "options.key: 18446744073709551616 does not fit in 64 bits"),
        ({"slots": {}}, "slots: {} does not fit"),
        ({"faults": [CRASH | {"station": 7}]}, "faults.0.station: there is no station 7"),
        ({"faults": [CRASH | {"slot": 500}]}, "faults.0.slot: there is no slot 500"),
        ({"faults": [CRASH | {"round": 51}]}, "faults.0.round: there is no round 51"),
        ({"faults": [CRASH | {"slots": 1, "rounds": 1}]}, "Keep one"),
        ({"faults": [{"kind": "straggler"}]}, "faults.0.station: this key is needed"),
        ({"faults": [{"kind": "partition", "groups": [[0, 1], [1, 2]]}]}, "station 1 is listed twice"),
        ({"faults": [{"kind": "partition", "groups": [[9]]}]}, "no station 9"),
        ({"faults": [{"kind": "partition", "groups": [[]]}]}, "group is empty"),
        ({"faults": [{"kind": "partition", "groups": [list(range(7))]}]}, "nothing is cut"),
        ({"faults": [{"kind": "degrade", "senders": [1]}]}, "changes nothing"),
        ({"backhaul.links": [{"receivers": [7], "loss": "1%"}]}, "backhaul.links.0.receivers"),
        ({"backhaul.links": [{"senders": [1], "receivers": [1], "loss": "1%"}]}, "no link to itself"),
        ({"scheduling.algorithms": ["fp", "FP"]}, "listed twice"),
        ({"scheduling.weights": [1, 2]}, "2 for 84 users"),
        ({"scheduling.weights": [0] * 84}, "all weights are zero"),
        ({"layout.users": "u.csv"}, "without layout.sites"),
        ({"channels": {"file": "h.npz", "imaginary": "I"}}, "without channels.variable"),
        ({"channels": {"file": "h.npz", "gains_are": "linear"}}, "without channels.gains"),
        ({"channels": {"gains": "g.npz", "variable": "R", "imaginary": "I"}}, "gains are real"),
        ({"channels.variable": "H"}, "without channels.file"),
        (
            {"channels.file": "h.npy", "radio.fading": "per-slot"},
            "radio.fading: channels.file takes its place",
        ),
        ({"channels.file": "h.npy", "channels.gains": "g.csv"}, "channels.gains: channels.file takes"),
        ({"channels.gains": "g.csv", "radio.shadowing": "4 dB"}, "radio.shadowing"),
        ({"layout": {"sites": "s", "users": "u", "wrap_around": True}}, "only hexagons wrap"),
        ({"faults": [CRASH | {"slot": 5}], "sweep": {"slots": [9, 3]}}, "sweep point slots = 3"),
    ],
)
def test_conflicts_are_refused(refusal, tables, complaint):
    assert complaint in refusal(**tables)


def test_faults_at_the_last_station_slot_and_round(resolved):
    faults = [CRASH | {"station": 6, "slot": 499, "round": 50}, {"kind": "pause", "probability": "1%"}]
    assert resolved(faults=faults).warnings == []


@pytest.mark.parametrize(
    ("tables", "warning"),
    [
        ({"radio.carrier": "3.5 GHz"}, "radio.carrier has no effect"),
        ({"backhaul": {"retries": 5, "deadline": "1 ms", "loss": "1%"}}, "backhaul.retries has no effect"),
        ({"backhaul.burst_length": 9}, "backhaul.burst_length has no effect"),
        ({"scheduling": {"weights": "fixed", "averaging": 0.1}}, "scheduling.averaging has no effect"),
        ({"options.step": 1}, "options has no effect"),
        ({"codebook.size": 64}, "codebook.size has no effect"),
        ({"codebook": {"kind": "dft", "variable": "W"}}, "codebook.variable has no effect"),
        ({"codebook.search": "nearest"}, "codebook.search has no effect"),
        ({"faults": [CRASH | {"slots": 0}]}, "faults.0 has no effect with slots = 0"),
        ({"radio.noise": "-169 dBm"}, "slip in units"),
        ({"radio.max_power": "-47 dBm"}, "slip in units"),
    ],
)
def test_warnings(resolved, tables, warning):
    (only,) = resolved(**tables).warnings
    assert warning in only


def warnings_of(**tables):
    return Experiment(load_scenario(tables)).warnings


def test_a_key_that_a_sweep_wakes_gets_no_warning():
    sweep = {"radio.user_speed": [0, "3 km/h"], "backhaul.burst_loss": [0, "5%"]}
    assert warnings_of(radio={"carrier": "3.5 GHz"}, backhaul={"burst_length": 9}, sweep=sweep) == []
    assert warnings_of(backhaul={"burst_length": 9}, sweep={"backhaul": [{}, {"burst_loss": "5%"}]}) == []
    assert warnings_of(faults=[CRASH], sweep={"faults.0.slots": [0, 5]}) == []


@pytest.mark.parametrize(
    ("tables", "is_said"),
    [
        ({"sweep": {"radio.slot_interval": ["0.5 ms", "1 ms"]}}, True),
        ({"radio.slot_interval": "1 ms"}, True),
        ({"radio.slot_interval": "0.5 ms"}, False),
        ({}, False),
    ],
)
def test_it_is_said_that_the_spacing_sets_a_slots_length(tables, is_said):
    said = (
        "radio.slot_interval has no effect beside radio.subcarrier_spacing, which makes a slot 500 us long."
    )
    assert warnings_of(radio={"subcarrier_spacing": "30 kHz"}, **tables) == [said] * is_said


def test_a_key_is_unused_if_it_is_so_wherever_it_is_changed():
    sweep = {"radio.carrier": ["1 GHz", "3 GHz"], "radio.user_speed": ["3 km/h"]}
    (only,) = warnings_of(sweep=sweep, sweep_mode="one-at-a-time")
    assert only.startswith("radio.carrier has no effect") and warnings_of(sweep=sweep) == []


def test_a_limit_on_rounds_that_nobody_plays_is_named_only_in_a_sweep():
    scheduling = {"algorithms": ["local", "uncoordinated"], "rounds": 5}
    (only,) = warnings_of(scheduling=scheduling, sweep={"scheduling.rounds": [5, 50]})
    assert only.startswith("scheduling.rounds has no effect") and warnings_of(scheduling=scheduling) == []
