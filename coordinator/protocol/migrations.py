"""What earlier releases stored, in today's form. revisions.py names the runs that are played again."""

from typing import Any

import numpy as np

from cellfp.agents.messages.volume import PARTS
from cellfp.base.arrays import Integers
from cellfp.base.codec import pack, unpack
from cellfp.coordinator.protocol.plan import Plan
from cellfp.coordinator.protocol.tally import SlotRecord
from cellfp.errors import InputError
from cellfp.network.backhaul import queue
from cellfp.network.backhaul.links import Links
from cellfp.network.backhaul.taps.ledger import IN_FLIGHT

STATE_VERSION = 2  # 1 was a list of lists, without a number


def migrated_state(state: Any, plan: Plan, links: Links) -> dict[str, Any]:
    if isinstance(state, dict):
        if state["version"] > STATE_VERSION:
            raise InputError("this run's checkpoints were written by a newer cellfp. Upgrade to resume it.")
        return state
    (slot, digest, _, totals, stops, sums, *left_out), (snapshots, places, beams, weights), old, *rest = state
    wait_s, pending = rest[0] if rest else (plan.backhaul.compute_s, {})
    left_out = {
        name: with_all_parts(own) if name == "volume" else own for name, own in dict(*left_out).items()
    }
    snapshots = [own and _snapshot(own, plan) for own in snapshots]
    episodes, active = old.get("schedule", ([], []))
    return {
        "slot": slot,
        "wait_s": wait_s,
        "pending": pending,
        "tally": {"digest": digest, "totals": totals, "stops": stops, "sums": sums, "left_out": left_out},
        "stations": {"snapshots": snapshots, "places": places, "beams": beams, "weights": weights},
        "faults": {"episodes": episodes, "active": active},
        "links": old["links"],
        "hops": None,
        "volume": with_all_parts(old["volume"]),
        "backhaul": _backhaul(old, plan, links, slot) if "flights" in old else None,
        "delivery": dict(zip(("queues", "harq", "grants", "reports"), rest[1], strict=True))
        if rest[1:]
        else None,
    }


def migrated_record(record: SlotRecord, plan: Plan) -> SlotRecord:
    """Each algorithm had its own clock, rounds had no bytes, and nobody was named as having forgotten."""
    if len(record["by_round"]) > 5:
        return record
    return record | {
        "opened_at_s": plan.drop.radio.frame.between_s(0, record["slot"]),
        "by_round": [*record["by_round"], [None] * len(record["by_round"][0])],
        "events": [[*event, -1] for event in record["events"]],
    }


def with_all_parts(volume: Integers) -> Integers:
    return np.pad(volume, ((0, 0), (0, len(PARTS) - volume.shape[1])))


def _snapshot(snapshot: bytes, plan: Plan) -> bytes:
    """The first two releases stored a list for each subband."""
    if isinstance(state := unpack(snapshot), dict):
        return snapshot
    bands, scheduling = list(map(unpack, state)) if plan.drop.radio.subbands > 1 else [state], []
    for _, memory, *rest in bands:
        reported = {"channels": rest[0][0][None], "slots": rest[0][1]} if any(rest) else None
        scheduling.append({"memory": memory, "reported": reported})
    return pack({"fairness": {"averages_mbps": bands[0][0]}, "adaptation": {}, "scheduling": scheduling})


def _backhaul(old: dict[str, Any], plan: Plan, links: Links, slot: int) -> dict[str, Any]:
    """Each packet in flight was a row with its fate, and each phase's packets were kept sender by sender."""
    outlasted = old["now_s"] > plan.drop.radio.frame.between_s(slot - 1, slot)
    flights, payloads = old["flights"][np.argsort(old["flights"][:, -1], kind="stable")], {}
    link, phase, attempt, is_copy, fate, bit = flights[:, :6].T.astype(int)
    for row, (own, serial) in enumerate(zip(link.tolist(), phase.tolist(), strict=True)):
        sender, receiver = links.senders[own], links.receivers[own]
        place, sent = (
            (links.receivers[links.senders == sender] < receiver).sum(),
            old["packets"][serial][sender],
        )
        payloads[row] = sent[place] if isinstance(sent, list) else sent
    events = {
        "at": flights[:, -1],
        "sent_at": flights[:, -2],
        "order": phase * len(links) + link,
        "link": link,
    }
    events |= {"payload": np.arange(len(link)), "attempt": attempt, "is_copy": is_copy, "fate": fate}
    events |= {"flipped_bit": bit, "action": queue.ARRIVAL}
    free_at, burst, *_ = old["states"].T
    lasting = {
        "in_flight": old["links"][:, IN_FLIGHT],
        "heard_at": np.inf,
        "newest_sent_at": old.get("newest_s", 0),
    }
    return {
        "events": events,
        "queued": len(flights),  # in the order of time, they are a heap
        "payloads": payloads,
        "next_order": (old["serial"] + 1) * len(links),
        "links": lasting,
        "hops": {"free_at": 0 if outlasted else free_at, "burst": burst},
        "is_listed": np.zeros(len(links), bool),
    }
