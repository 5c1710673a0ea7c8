"""Random fault schedules, each from its seed.  Usage: fault_schedules.py COUNT [FIRST_SEED]"""

import faulthandler
import math
import random
import sys
from dataclasses import replace
from functools import cached_property
from itertools import compress

import numpy as np
from small_runs import Watching, play, small_plan

from cellfp.network.backhaul import queue
from cellfp.network.backhaul.links import RATE
from cellfp.network.backhaul.taps import ledger
from cellfp.network.backhaul.taps.tap import Tap
from cellfp.scenario.algorithms import BUILT_IN

FAULTY_SLOTS, HEALED_SLOTS, ROUNDS = 4, 4, 4
KINDS = "crash", "pause", "straggler", "partition", "degrade", "misreport", "coordinator-down"
HANG_S = 300


def random_links(draw, may_lose):
    keys = {
        "latency": f"{draw.uniform(0, 20)} ms",
        "delays": [f"{draw.uniform(0, 20)} ms" for _ in range(3)],
        "jitter": f"{draw.uniform(0, 5)} ms",
        "rate": f"{draw.uniform(10, 100)} Mbit/s",
        "duplication": f"{draw.uniform(0, 100)}%",
        "reordering": f"{draw.uniform(0, 100)}%",
    }
    if may_lose:
        keys |= {name: f"{draw.choice([5, 30, 100])}%" for name in ("loss", "corruption")}
        keys |= {"burst_loss": f"{draw.uniform(0, 50)}%"}
    return dict(draw.sample(sorted(keys.items()), draw.randint(1, 4)))


def random_fault(draw, heals):
    kind, slot = (
        draw.choice(KINDS),
        draw.randrange(FAULTY_SLOTS),
    )
    keys = {"kind": kind, "slot": slot, "round": draw.randint(0, ROUNDS)}
    lasting = [{"slots": draw.randint(1, FAULTY_SLOTS - slot)}, {"rounds": draw.randint(1, ROUNDS)}]
    keys |= draw.choice(lasting if heals else [*lasting, {}, {"mean_slots": 2}])
    if not heals and draw.random() < 0.4:
        keys["probability"] = f"{draw.uniform(0, 60)}%"
    stations = draw.sample(range(7), draw.randint(2, 6))
    if kind == "partition":
        return keys | {"groups": [stations[:1], stations[1:]], "one_way": draw.random() < 0.5}
    if kind == "degrade":
        return keys | {"senders": stations, "one_way": draw.random() < 0.5} | random_links(draw, True)
    if kind == "misreport":
        keys["scale"] = f"{draw.uniform(-30, 30)} dB"
    return keys if kind == "coordinator-down" else keys | {"station": stations[0]}


def random_scenario(seed):
    draw = random.Random(seed)
    heals = seed % 2 == 0
    keys = {
        "seed": seed,
        "slots": FAULTY_SLOTS + HEALED_SLOTS,
        "layout.users_per_cell": draw.randint(1, 5),
        "radio.station_antennas": draw.randint(1, 4),
        "radio.user_antennas": draw.randint(1, 3),
        "radio.slot_interval": "50 ms",
        "radio.user_speed": draw.choice([0, "5 km/h"]),
        "scheduling.algorithms": [
            draw.choice(["fp", "wmmse"] if heals else [*BUILT_IN, "pipelined", "pipelined"])
        ],
        "scheduling.rounds": ROUNDS,
        "scheduling.compute_time": draw.choice([0, "0.3 ms"]),
        "backhaul": random_links(draw, not heals),
        "backhaul.deadline": draw.choice([0, "200 ms" if heals else "3 ms"]),
        "backhaul.rate_per": draw.choice(["link", "site"]),
        "backhaul.topology": draw.choice(["mesh", "mesh", "star", "tree"]),
        "coordinator.latency": draw.choice([0, "1 ms"]),
        "backhaul.retries": draw.randint(0, 4),
        "backhaul.forget_after": draw.choice([0, "2 ms", "100 ms"]),
        "faults": [random_fault(draw, heals) for _ in range(draw.randint(1, 6))],
    }
    if not heals:
        keys |= {
            "backhaul.neighbours": draw.choice([None, None, 0, 1, 3]),
            "messages.bits": draw.choice([64, 32, 16]),
            "messages.threshold": draw.choice([0, "5%"]),
            "messages.feedback": draw.choice(["receivers", "prices"]),
            "messages.channels": draw.choice(["free", "sent"]),
            "radio.prediction": draw.choice(["none", "wiener"]),
            "radio.grant_delay": draw.choice([0, "60 ms"]),
            "radio.sounding_interval": draw.choice([None, "100 ms"]),
            "radio.estimation_error": draw.choice([0, "10%"]),
            "scheduling.shortlist": draw.choice([0, 2]),
            "scheduling.time_budget": draw.choice([0, "30 ms"]),
            "scheduling.tolerance": draw.choice([0, 0.01]),
        }
    if draw.random() < 0.4:
        keys |= {
            "scheduling.staleness": draw.choice([0] if heals else [0, 1, 3, "unbounded"]),
            "backhaul.deadline": 0,
        }
    if keys["scheduling.algorithms"] == ["pipelined"]:
        keys["slots"] *= 2  # for its plans to come due
    return keys, heals


class Lines(Tap):
    """Holds the queue to the order of time, and each line to one packet at a time."""

    def __init__(self, run, where):
        self.run, self.where, self.slot, self.free_at = run, where, 0, {}

    def watch(self, events, payloads, first_payload):
        run, frame = self.run, self.run.air.frame
        if run.slot != self.slot and run.plan.has_rounds:  # each slot's rounds have the lines to themselves
            self.free_at = {}
        self.slot, opened_at = run.slot, frame.between_s(0, run.slot)
        sent, settled = events[events["action"] <= queue.FORWARD], events[events["action"] == queue.SETTLED]
        assert (np.diff(sent["at"]) >= -1e-12).all() and (sent["left_at"] >= sent["at"]).all(), self.where
        assert (settled["at"] >= np.maximum(settled["left_at"], settled["sent_at"])).all(), self.where
        for event in sent[sent["fate_on_hop"] != queue.QUEUE_FULL]:
            line, left_at = run.hops.lines[event["hop"]], opened_at + event["left_at"]
            shortest_s = 8 * event["size"] / self.best_rates[event["hop"]]
            assert left_at - shortest_s >= self.free_at.get(line, 0) - 1e-12, self.where
            self.free_at[line] = left_at

    @cached_property
    def best_rates(self):
        spec = self.run.plan.backhaul
        each = [[], *([fault.rule] for fault in spec.faults if fault.rule)]
        return np.max([self.run.hops.settings(own)[:, RATE] for own in each], axis=0)


def check_schedule(seed):
    """Returns how often f_o fell while the faults held."""
    keys, heals = random_scenario(seed)
    where, watching = f"seed {seed}: {keys}", Watching()
    run, records = play(plan := small_plan(keys), watching, lambda run: Lines(run, where))
    if seed % 3 == 0:
        recorded, with_packets = play(replace(plan, backhaul=replace(plan.backhaul, journal=True)))
        assert [own | {"packets": []} for own in with_packets] == records, where
        assert recorded.outcome()["digest"] == run.outcome()["digest"], where
        counts = run.ledger.links[:, [ledger.SENT, ledger.DUPLICATED]]
        assert sum(len(own["packets"]) for own in with_packets) == counts.sum(), where
    for call, replies in watching.seen:
        is_decided = [
            call.step in ("open", "transmit") or (call.step == "step" and own and own[1] % 2 == 0)
            for own in call.each
        ]
        for reply in filter(None, compress(replies, is_decided)):
            beams = np.frombuffer(reply[2], complex).reshape(-1, run.drop.tx)
            assert (np.linalg.norm(beams, axis=1) <= 1 + 1e-12).all(), where
    for record in records:
        times, f_o, f_q, *_ = record["by_round"]
        assert all(map(math.isfinite, [*times, *f_o, *filter(None, f_q), record["sum_rate_mbps"]])), where
    book = run.ledger
    entered = book.links[:, [ledger.SENT, ledger.DUPLICATED]].sum(axis=1)
    assert (
        entered == book.links[:, [ledger.DELIVERED, ledger.DROPPED, ledger.IN_FLIGHT]].sum(axis=1)
    ).all(), where
    assert book.links[:, ledger.IN_FLIGHT].sum() == len(run.backhaul.in_flight()), where
    assert book.links[:, ledger.BYTES].sum() == run.volume.by_part[0].sum(), where
    assert book.links[:, ledger.BYTES].sum() == sum(sum(own["by_round"][5]) for own in records), where
    if heals:
        assert records[-1]["f_o_falls"] == 0 and records[-1]["traced_rounds"] == ROUNDS, where
        assert set(records[-1]["by_round"][3]) == {None, "exact"}, where
    return sum(record["f_o_falls"] for record in records)


if __name__ == "__main__":
    count, first = int(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 0
    for seed in range(first, first + count):
        faulthandler.dump_traceback_later(HANG_S, exit=True)
        try:
            check_schedule(seed)
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise
    print(f"{count:,} schedules held, seeds {first} to {first + count - 1}")
