"""Each key of the schema, changed in random scenarios: either the digest changes, or a warning names it."""

import random
import re
from contextlib import suppress

import numpy as np
import pytest
from small_runs import play, random_channels

from cellfp.agents.algorithms.registry import BUILT_IN
from cellfp.errors import InputError
from cellfp.keys.units import Power
from cellfp.scenario.forms import every_key, forms_at
from cellfp.scenario.loading import load_scenario
from cellfp.scenario.overrides import covers
from cellfp.study.experiment import Experiment

pytestmark = pytest.mark.usefixtures("here")

# By design these change no run, but which runs there are, what is recorded of them, or where they are played.
BESIDE_THE_RUNS = ("format", "title", "precision", "sweep", "record", "runtime")
KEYS = [
    key
    for key in dict.fromkeys(every_key())
    if not any(covers(name, key) for name in (*BESIDE_THE_RUNS, "scheduling.algorithms"))
]
# Beside each of these tables or keys, some keys are read and yet may change nothing.
EXCUSED = {
    # They may only confirm what the file holds.
    "channels": ("layout.cells", "layout.users_per_cell", "channels.subcarrier", "channels.time"),
    # It needs two rounds in a row that lose nothing.
    **dict.fromkeys(("backhaul", "backhaul.links"), ("scheduling.tolerance",)),
    # A round waits for a straggler, whichever station that is.
    # A crash as a slot opens leaves its peers nothing to forget.
    "faults": ("scheduling.tolerance", "faults.0.station", "backhaul.forget_after"),
    # Where nobody hears a station, it ends the slot silent in whichever round it crashes.
    "backhaul.preset": ("faults.0.round",),
    # On still channels it only delays the repeat of a block that failed.
    "radio.rates": ("radio.grant_delay",),
}
TINY = {
    "slots": 6,
    "layout.users_per_cell": 3,
    "layout.spacing": "300 m",
    "radio.station_antennas": 2,
    "scheduling.rounds": 3,
}
FAULT = {"slot": 1, "slots": 3}
# A scenario takes one from each.
CHOICES = [
    [
        {},
        {},
        {"radio.model": "38.901-umi", "layout.sectors": 3, "layout.cells": 3},
        {"radio.model": "38.901-uma", "radio.multipath": "rayleigh", "radio.column_elements": 4},
        {"channels": {"file": "h.npy", "axes": "station user rx tx"}, "layout": None},
    ],
    [{}, {"radio.user_speed": "30 km/h"}, {"radio.estimation_error": "5%"}, {"radio.subbands": 2}],
    [{}, {}, {"radio.rates": "nr", "radio.grants": "nr"}, {"radio.subcarrier_spacing": "30 kHz"}],
    [
        {},
        {},
        {"traffic": {"kind": "ftp3", "file_bytes": 5000, "load": "50 Mbit/s"}},
        {"scheduling.weights": "fixed"},
    ],
    [
        {},
        {"backhaul.preset": "none"},
        {"backhaul": {"latency": "1 ms", "loss": "30%"}},
        {"backhaul": {"jitter": "2 ms", "deadline": "1 ms"}},
        {"backhaul.links": [{"senders": [1], "latency": "1 ms", "loss": "60%"}]},
    ],
    [
        {},
        {"faults": [FAULT | {"kind": "crash", "station": 1}]},
        {"faults": [FAULT | {"kind": "straggler", "station": 1}]},
        {"faults": [FAULT | {"kind": "partition", "groups": [[1]]}]},
        {"faults": [FAULT | {"kind": "degrade", "senders": [1], "loss": "60%"}]},
    ],
]
# For each kind of value, some that lie far apart. A key gets all that it accepts, until one acts.
VALUES = {
    "a duration": ["3 ms", "0.2 ms", "10 ns", "200 ms"],
    "a length": ["150 m", "20 m"],
    "a frequency": ["3.5 GHz", "60 kHz"],
    "a bit rate": ["50 kbit/s", "50 Mbit/s"],
    "a speed": ["100 km/h"],
    "a share": ["45%", "100%"],
    "a level": ["20 dB", "-20 dB", "110 dB"],
    "an angle": ["20 deg"],
    Power: ["10 dBm", "-90 dBm"],
    int: [1, 2, 0, 4, 21],
    float: [0.9, 0.001, 2.0, 30.0],
    bool: [True, False],
    str: ["DDU"],
}


def values_for(forms):
    for form in forms:
        if form.items:
            yield from ([value] for value in values_for(form.items))
        elif not (form.section or form.entries or form.is_file):
            yield from form.choices or VALUES[form.quantity.name if form.quantity else form.type]


def study(keys, changes):
    return Experiment(load_scenario(keys, changes))


def effects(experiment):
    """The digest, and what it leaves out: the band, the backhaul's rate and hops, and the files' times."""
    found = []
    for plan in (experiment.plans[run] for run in experiment.cases[0].runs):
        run, records = play(plan)
        outcome, radio = run.outcome(), plan.drop.radio
        of_files = {name: repr(value) for name, value in outcome.items() if "file" in name or "hop" in name}
        bytes_sent = sum(record["bytes_sent"] for record in records)
        found.append((outcome["digest"], radio.uplink_hz, bytes_sent / radio.slot_s, of_files))
    return found


def unused_in(experiment):
    return {text.split()[0] for text in experiment.warnings if re.match(r"\S+ has no effect", text)}


def complaint_about(key, keys, base, before):
    complaint = None
    for value in values_for(forms_at(key)):
        with suppress(InputError):
            changed = study(keys, {key: value})
            if changed.scenario == base.scenario:
                continue
            named = {name for name in unused_in(changed) if covers(name, key)}
            acts = effects(changed) != before
            # A fault or a link may become unused as a whole, and that is an effect.
            if acts and any(not name[-1].isdigit() for name in named - unused_in(base)):
                return f"{key} = {value} acts, but is said not to"
            if acts or named:
                return None
            complaint = f"{key} is ignored without a word"
    return complaint


def random_scenario(seed):
    """The algorithms take turns."""
    draw = random.Random(seed)
    np.save("h.npy", 1e-6 * random_channels(seed, 4, 12, 2, 2))
    while True:
        keys = TINY | {"scheduling.algorithms": [list(BUILT_IN)[seed % len(BUILT_IN)]]}
        for choices in CHOICES:
            keys |= draw.choice(choices)
        with suppress(InputError):
            return keys, study(keys, {})


def complaints(seed, candidates):
    keys, base = random_scenario(seed)
    excused = [key for table, own in EXCUSED.items() if table in keys for key in own]
    excused += ["scheduling.rounds"] * (not base.plans[0].has_rounds)  # it warns only in a sweep
    present = [key for key in candidates if ".0." not in key or key.partition(".0.")[0] in keys]
    before = effects(base)
    found = (complaint_about(key, keys, base, before) for key in present if key not in excused)
    return keys, list(filter(None, found))


@pytest.mark.parametrize("seed", range(len(BUILT_IN)))
def test_each_key_in_two_scenarios(seed):
    share = [key for place, key in enumerate(KEYS) if (place - seed) % len(BUILT_IN) < 2]
    keys, found = complaints(seed, share)
    assert not found, keys


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(len(BUILT_IN), 2 * len(BUILT_IN)))
def test_each_key_in_every_scenario(seed):
    keys, found = complaints(seed, KEYS)
    assert not found, keys


ONE_SITE = {"radio.model": "38.901-umi", "layout.sectors": 3, "layout.cells": 3}
NO_PEERS = {"backhaul.preset": "none"}


@pytest.mark.parametrize(
    ("key", "keys"),
    [
        ("backhaul.deadline", ONE_SITE),
        ("backhaul.deadline", ONE_SITE | {"faults": [FAULT | {"kind": "crash", "station": 1}]}),
        ("scheduling.staleness", NO_PEERS),
        ("scheduling.staleness", NO_PEERS | {"faults": [FAULT | {"kind": "coordinator-down"}]}),
        ("scheduling.staleness", NO_PEERS | {"coordinator.latency": "1 ms"}),
    ],
)
def test_keys_that_act_only_through_faults_or_the_coordinator(key, keys):
    keys = TINY | keys | {"scheduling.algorithms": ["fp"]}
    base = study(keys, {})
    assert complaint_about(key, keys, base, effects(base)) is None


def test_a_key_without_its_rule_is_found(monkeypatch):
    monkeypatch.setattr("cellfp.study.unused_keys.warnings.RULES", ())
    keys, key = TINY | {"scheduling.algorithms": ["fp"]}, "traffic.load"
    base = study(keys, {})
    assert "ignored" in complaint_about(key, keys, base, effects(base))
