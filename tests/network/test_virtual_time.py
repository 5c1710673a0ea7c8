"""Times worked out by hand. A slot of R rounds decides after 2R exchanges and 2R + 1 computations."""

import numpy as np
import pytest
from small_runs import fault, run_small

MS = 1e-3
ONE = {"slots": 1, "backhaul.latency": "2 ms"}


def times_ms(keys):
    return run_small(keys).table("slots")["decision_time_s"] / MS


@pytest.mark.parametrize(
    ("keys", "expected_ms"),
    [
        ({}, 8 * 2),
        ({"scheduling.compute_time": "1 ms"}, 8 * 2 + 9),
        ({"scheduling.compute_time": "1 ms", "backhaul.latency": None}, 9),
        ({"scheduling.rounds": 0}, 0),
        ({"backhaul.links": [{"senders": [1], "receivers": [2], "latency": "7 ms"}]}, 8 * 7),
        ({"backhaul.latency_per_km": "5 ms"}, 8 * (2 + 5 * 0.8)),  # with wrap-around all seven are adjacent
        ({"backhaul.deadline": "5 ms"}, 8 * 2),  # nobody waits once everything is in
        ({"backhaul.deadline": "5 ms", "backhaul.loss": "100%", "backhaul.forget_after": 0}, 8 * 5),
        ({"backhaul.deadline": "1.5 ms", "backhaul.reordering": "100%"}, 8 * 1.5),
        ({"backhaul.reordering": "100%", "backhaul.reorder_delay": "3 ms"}, 8 * 5),
        ({"backhaul.loss": "100%", "backhaul.retries": 2, "backhaul.forget_after": 0}, 8 * 3 * 4),
        ({"backhaul.loss": "100%", "backhaul.retry_after": "5 ms", "backhaul.forget_after": 0}, 8 * 4 * 5),
        (fault("straggler", station=1, slot=0, delay="10 ms"), 8 * 2 + 9 * 10),
        # Four round trips of waiting in each phase, until the silence passes 40 ms.
        (fault("crash", station=1, slot=0) | {"backhaul.forget_after": "40 ms"}, 3 * 16 + 5 * 2),
    ],
)
def test_time_to_decide(keys, expected_ms):
    assert times_ms(ONE | keys) == pytest.approx([expected_ms])


def test_a_packet_takes_its_size_over_the_rate():
    # In SISO a decision has 33 bytes and feedback 29: at 8 kbit/s, a millisecond each.
    siso = {"radio.station_antennas": 1, "radio.user_antennas": 1, "backhaul.rate": "8 kbit/s"}
    assert times_ms(ONE | siso) == pytest.approx([4 * (33 + 2) + 4 * (29 + 2)])


def test_packets_queue_behind_those_of_earlier_phases():
    keys = {"radio.station_antennas": 1, "radio.user_antennas": 1, "backhaul.rate": "8 kbit/s"}
    keys |= {"backhaul.deadline": "25 ms", "record.journal": True, "backhaul.forget_after": 0}
    packets = run_small(ONE | keys).table("packets")
    link = (packets["sender"] == 0) & (packets["receiver"] == 1)
    assert packets["sent_at_s"][link][:3] / MS == pytest.approx([0, 25, 50])
    assert packets["arrived_at_s"][link][:3] / MS == pytest.approx([33 + 2, 33 + 29 + 2, 33 + 29 + 33 + 2])


@pytest.mark.parametrize(("budget", "rounds"), [("3 ms", 0), ("4 ms", 1), ("11 ms", 2), ("12 ms", 3)])
def test_a_time_budget_ends_the_rounds(budget, rounds):
    slots = run_small(ONE | {"scheduling.time_budget": budget}).table("slots")
    assert (slots["rounds"], slots["stop_reason"]) == (rounds, "time-budget")
    assert slots["decision_time_s"] / MS == pytest.approx(float(budget.split()[0]))


def test_a_slot_opens_at_the_same_time_for_every_algorithm():
    keys = {"slots": 3, "scheduling.algorithms": ["fp", "pipelined"], "radio.tdd": "DUU"}
    assert run_small(ONE | keys).table("slots")["opened_at_s"] / MS == pytest.approx([0, 1, 3] * 2)


def events_ms(keys):
    """Of fp and of pipelined: event, station, by whom, and when on the one clock."""
    keys = {
        "scheduling.algorithms": ["fp", "pipelined"],
        "scheduling.rounds": 1,
        "record.impact": False,
    } | keys
    table = run_small(keys | {"backhaul.latency": "5 ms", "layout.users_per_cell": 1}).table("events")
    rows = zip(
        table["event"], table["station"], table["by"], table["slot"] + table["time_s"] / MS, strict=True
    )
    rows = list(zip(table["algorithm"], rows, strict=True))
    return [[row for own, row in rows if own == name] for name in ("fp", "pipelined")]


def test_a_crash_lasts_equally_long_for_all_and_a_short_one_makes_nobody_forget():
    for events in events_ms({"slots": 60} | fault("crash", station=3, slot=10, slots=30)):
        assert [(event, when) for event, _, _, when in events] == [("crash begins", 10), ("crash ends", 40)]


def test_only_the_silent_station_is_forgotten_once_its_time_has_come():
    keys = {"slots": 70, "backhaul.forget_after": "20 ms"} | fault("crash", station=3, slot=10, slots=40)
    for events in events_ms(keys):
        for name, earliest, latest in (("forgotten", 30, 35), ("heard again", 55, 55)):
            rows = [row[1:] for row in events if row[0] == name]
            assert [(station, by) for station, by, _ in rows] == [(3, by) for by in (0, 1, 2, 4, 5, 6)]
            assert all(earliest <= round(when, 6) <= latest for *_, when in rows)


def test_rounds_wait_for_a_dead_peer_until_forget_after_has_passed_on_the_clock():
    keys = {"slots": 40, "backhaul.forget_after": "30 ms"} | fault("crash", station=1, slot=0, slots=None)
    waits = times_ms(ONE | keys)  # a phase waits 16 ms for the dead, and otherwise 2
    assert waits[[0, 20, 31]] == pytest.approx([2 * 16 + 6 * 2, 16 + 7 * 2, 8 * 2])


@pytest.mark.parametrize(
    ("preset", "low_ms", "high_ms"), [("fibre", 5, 10), ("wireless", 5, 35), ("dsl", 15, 60)]
)
def test_presets_draw_each_link_from_their_range(preset, low_ms, high_ms):
    keys = {"slots": 1, "backhaul.preset": preset, "backhaul.rate": "1000 Gbit/s", "record.journal": True}
    packets = run_small(keys).table("packets")
    delays_ms = np.unique(((packets["arrived_at_s"] - packets["sent_at_s"]) / MS).round(4))
    assert low_ms <= delays_ms[0] and delays_ms[-1] <= high_ms + 1e-4
    assert len(delays_ms) >= 21 and np.ptp(delays_ms) > 0.6 * (high_ms - low_ms)
