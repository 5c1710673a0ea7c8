"""Small experiments for tests."""

import json
import warnings

import numpy as np

import cellfp
from cellfp.coordinator.protocol.run import Run
from cellfp.coordinator.runtimes.engine import play_slot, save
from cellfp.coordinator.runtimes.inline import Inline
from cellfp.scenario.loading import load_scenario
from cellfp.study.experiment import Experiment

SMALL = {
    "slots": 3,
    "layout.users_per_cell": 4,
    "radio.station_antennas": 2,
    "scheduling.algorithms": ["fp"],
    "scheduling.rounds": 4,
    "runtime.processes": 1,
}


def run_small(keys=None, runtime="inline", **arguments):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cellfp.CellfpWarning)
        return cellfp.run(SMALL | (keys or {}), runtime=runtime, **arguments)


def entry(keys=None):
    (only,) = run_small(keys).summary["results"]
    return only


def facts(result):
    return json.loads((result.folder / "runtime.json").read_text())


def digests(result):
    return [(entry["algorithm"], entry["sweep"], entry["digest"]) for entry in result.summary["results"]]


def small_plan(keys=None):
    return Experiment(load_scenario(SMALL | (keys or {}))).plans[0]


def play(plan, runtime=None, tap_for=None):
    """The finished run and its slots' records."""
    run, runtime = Run(plan), runtime or Inline()
    if tap_for:
        run.taps.append(tap_for(run))
    return run, [play_slot({0: run}, runtime)[0] for _ in range(plan.slots)]


def restored_digest(plan):
    """Of a run that is restored after every slot."""
    state = None
    for _ in range(plan.slots):
        run, runtime = Run(plan, state), Inline()
        play_slot({0: run}, runtime)
        save({0: run}, runtime)
        state = run.state()
    return run.outcome()["digest"]


def random_channels(seed, stations, users, rx, tx):
    parts = np.random.default_rng(seed).normal(size=(2, stations, users, rx, tx))
    return 3 * (parts[0] + 1j * parts[1])


SCALED = """
import cellfp

class Scaled(cellfp.Algorithm):
    sends_feedback = False

    def receive(self, heard):
        pass

    def transmit(self, heard):
        {importing}
        return self.start()._replace(beams=self.start().beams * tuning.SCALE), 0.0
"""


def write_algorithm(folder, scale, importing="import tuning"):
    """`mysched:Scaled`, which takes its amplitude from a helper module."""
    folder.mkdir(exist_ok=True)
    (folder / "mysched.py").write_text(SCALED.format(importing=importing))
    (folder / "tuning.py").write_text(f"SCALE = {scale}")


class Watching(Inline):
    """Keeps every call with its replies."""

    def __init__(self):
        super().__init__()
        self.seen = []

    def call(self, calls):
        replies = super().call(calls)
        self.seen += [(call, replies[number]) for number, call in calls.items()]
        return replies


def fault(kind, **keys):
    """In slot 1 alone, unless the keys say otherwise; None leaves a key out."""
    keys = {"kind": kind, "slot": 1, "slots": 1} | keys
    return {"faults": [{name: value for name, value in keys.items() if value is not None}]}


DEADLINE = {"backhaul.latency": "1 ms", "backhaul.deadline": "3 ms"}

# For each option: what it needs beside it, a value that acts, and the value that switches it off.
OPTIONS = {
    "backhaul.latency": ({}, "2 ms", "0 ms"),
    "backhaul.latency_per_km": ({}, "1 ms", "0 ms"),
    "backhaul.jitter": ({}, "2 ms", "0 ms"),
    "backhaul.rate": ({}, "1 Mbit/s", None),
    "backhaul.preset": ({}, "dsl", None),
    "backhaul.loss": ({}, "30%", "0%"),
    "backhaul.burst_loss": ({}, "30%", "0%"),
    "backhaul.duplication": ({}, "30%", "0%"),
    "backhaul.reordering": ({}, "30%", "0%"),
    "backhaul.corruption": ({}, "30%", "0%"),
    "backhaul.deadline": ({"backhaul.jitter": "4 ms"}, "2 ms", "0 ms"),
    "backhaul.retry_after": ({"backhaul.loss": "30%"}, "2 ms", "0 ms"),
    "backhaul.neighbours": ({}, 2, 6),
    "backhaul.links": ({}, [{"senders": [1], "loss": "100%"}], [{"senders": [1], "loss": "0%"}]),
    "backhaul.delays": ({}, ["1 ms", "9 ms"], [0]),
    "backhaul.topology": ({"backhaul.latency": "1 ms"}, "star", "mesh"),
    "coordinator.latency": ({}, "1 ms", "0 ms"),
    "scheduling.staleness": ({"backhaul.jitter": "4 ms"}, 1, "barrier"),
    "scheduling.compute_time": ({}, "1 ms", "0 ms"),
    "scheduling.time_budget": ({"backhaul.latency": "1 ms"}, "3 ms", "0 ms"),
    "scheduling.shortlist": ({}, 2, 0),
    "scheduling.tolerance": ({}, 0.2, 0.0),
    "radio.user_speed": ({}, "30 km/h", "0 km/h"),
    "radio.estimation_error": ({}, "10%", "0%"),
    "radio.subbands": ({}, 2, 1),
    "radio.rates": ({}, "nr", "shannon"),
    "traffic": ({}, {"kind": "ftp3", "file_bytes": 500}, {"kind": "full-buffer"}),
    "radio.fading": ({}, "per-slot", "per-drop"),
    "radio.grant_delay": ({"radio.user_speed": "30 km/h"}, "2 ms", "0 ms"),
    "radio.sounding_interval": ({"radio.user_speed": "30 km/h"}, "2 ms", "1 ms"),
    "radio.prediction": ({"radio.estimation_error": "10%"}, "wiener", "none"),
    "scheduling.start": ({}, "power-control", None),
    "messages.feedback": ({}, "prices", "receivers"),
    "messages.channels": ({}, "sent", "free"),
    "messages.bits": ({}, 16, 64),
    "messages.threshold": ({}, "20%", "0%"),
}
FAULTS = {
    "crash": fault("crash", station=2, round=2),
    "crash and return in one slot": fault("crash", station=2, round=2, slots=None, rounds=1),
    "crash at a rate": fault("crash", probability="15%"),
    "pause": fault("pause", station=3, round=2, slots=2),
    "straggler": fault("straggler", station=3, delay="7 ms"),
    "partition": fault("partition", groups=[[0, 1]]),
    "one-way partition": fault("partition", groups=[[0, 1]], one_way=True),
    "misreport": fault("misreport", station=3, round=2, scale="20 dB"),
    "coordinator down": fault("coordinator-down", round=2),
    "degrade": fault("degrade", senders=[0], loss="80%"),
}

NOT_WITH_A_DEADLINE = "backhaul.retry_after", "scheduling.staleness"

# One experiment that holds every option and fault, for comparing runtimes.
EVERYTHING = {
    **DEADLINE,
    "scheduling.algorithms": ["fp", "wmmse"],
    "sweep_mode": "one-at-a-time",
    "sweep": {
        **{key: [value] for key, (_, value, _) in OPTIONS.items() if key not in NOT_WITH_A_DEADLINE},
        "backhaul.deadline": ["0 ms", "0.5 ms"],
        "faults": [keys["faults"] for keys in FAULTS.values()],
    },
}

# Likewise for what never waits, with enough slots for plans to come due.
REAL_TIME = {
    "slots": 14,
    "scheduling.algorithms": ["pipelined", "local", "fp"],
    "scheduling.rounds": 1,
    "radio": {
        "user_speed": "10 km/h",
        "estimation_error": "1%",
        "grant_delay": "2 ms",
        "prediction": "wiener",
    },
    "backhaul": {"latency": "1 ms", "jitter": "1 ms", "loss": "5%", "corruption": "2%", "duplication": "5%"},
    "faults": [
        {"kind": "crash", "station": 2, "slot": 6, "slots": 2},
        {"kind": "pause", "station": 1, "slot": 8, "slots": 2},
        {"kind": "straggler", "station": 4, "slot": 3, "delay": "2 ms"},
    ],
    "sweep": {"messages": [{"feedback": "prices", "bits": 16}, {"channels": "sent"}]},
}
