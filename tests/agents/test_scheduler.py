"""The interface for the whole band: what a user's scheduler is given, and what outlasts a restart."""

import msgpack
import numpy as np
import pytest
from small_runs import REAL_TIME, Watching, digests, fault, play, restored_digest, run_small, small_plan

import cellfp
from cellfp.network.radio.fading import Fading

SOURCE = """
from dataclasses import dataclass
import numpy as np
import cellfp

@dataclass
class Tally:
    slots: int = 0

class Counter(cellfp.Scheduler):
    '''User k sends on subband k alone, ever more quietly.'''
    made = 0

    def __init__(self, cell):
        super().__init__(cell)
        Counter.made += 1
        self.tally, self.pages, self.pair = Tally(), {}, (0, 1)

    def decide(self, slot):
        cell = self.cell
        self.tally.slots += 1
        self.pages[slot.number] = [list(slot.plans), list(slot.prices), slot.incoming(), Counter.made]
        beams = np.zeros((cell.subbands, cell.users, cell.user_antennas), complex)
        for user in range(min(cell.subbands, cell.users)):
            beams[user, user, isinstance(self.pair, list) * 1] = 1 / self.tally.slots
        slot.send_plan(beams, 4)
        y = np.zeros((cell.subbands, 3, 2), complex)
        y[0, 2], y[1, :2] = [1, 2j], np.eye(2)
        slot.send_receivers(y, 2)
        return beams

class Odd(cellfp.Scheduler):
    def decide(self, slot):
        beams = np.zeros((self.cell.subbands, self.cell.users, 2))
        exec(self.cell.options["deed"])
        return beams
"""
KEYS = {"scheduling.algorithms": ["wide:Counter"], "radio.subbands": 2, "slots": 5}


@pytest.fixture(autouse=True)
def module(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "wide.py").write_text(SOURCE)


def pages_of_station_0(keys):
    watching = Watching()
    run, _ = play(small_plan(KEYS | keys), watching)
    return watching._host._host._runs[0][0]._scheduling._scheduler._inner.pages, run, watching


@pytest.mark.parametrize("messages", [{}, {"feedback": "prices"}, {"channels": "sent"}])
def test_plans_and_prices_of_all_subbands_arrive_in_one_packet_each(messages):
    keys = {"messages": messages, "backhaul.latency": "2 ms", "backhaul.duplication": "100%"}
    pages, run, watching = pages_of_station_0(keys)
    (peers, ages, slots, packets, subbands, users, beams), prices, incoming, made = pages[4]
    assert made == 7  # one for each station, for the whole run
    assert (peers.tolist(), set(ages), set(slots)) == (list(range(6)), {2}, {6})
    firsts = np.cumsum([0, *run.drop.sizes[1:]])
    assert (users == firsts[packets] + subbands).all() and set(subbands) == {0, 1}
    assert beams == pytest.approx(np.tile([0, 1 / 3], (len(users), 1)))
    channels = Fading(run.drop).at(0)
    assert (incoming == channels[:, 0, run.drop.members[run.drop.sizes[0] :]]).all()
    peers, _, slots, matrices, white = prices
    assert set(slots) == {4} and white == pytest.approx(np.tile([5, 2], (6, 1)))
    for peer, matrix in zip(peers, matrices, strict=True):
        first, second = channels[:, peer + 1, run.drop.users_of(0)]
        reach = np.array([1, -2j]) @ first
        assert matrix[:, 0] == pytest.approx(reach.conj()[:, :, None] * reach[:, None])
        assert matrix[:, 1] == pytest.approx(second.conj().swapaxes(1, 2) @ second)
    opening = next(replies for call, replies in watching.seen if call.step == "open")[0]
    assert msgpack.unpackb(dict(own[:2] for own in opening.envelopes)[1])[4] == opening.places


def test_its_attributes_outlast_a_crash_and_every_checkpoint():
    plan = small_plan(KEYS | fault("crash", station=0, slot=2))
    run, _ = play(plan)
    assert restored_digest(plan) == run.outcome()["digest"]
    powers = run.outcome()["last_power"]
    assert 2 * powers[run.drop.users_of(0)[0]] == pytest.approx(1 / 4**2)
    assert 2 * powers[run.drop.users_of(1)[0]] == pytest.approx(1 / 5**2)


def test_snapshots_are_taken_only_for_a_crash_or_a_checkpoint():
    watching = Watching()
    play(small_plan(KEYS | fault("crash", station=3, slot=2)), watching)
    assert [call.each for call, _ in watching.seen if call.step == "snapshot"] == [
        [None] * 3 + [True] + [None] * 3
    ]


@pytest.mark.ray
def test_actors_replay_many_slots_and_give_the_digests_of_inline():
    keys = REAL_TIME | {"scheduling.algorithms": ["wide:Counter", "pipelined"], "slots": 40, "sweep": {}}
    keys |= {
        "radio.subbands": 2,
        "radio.rates": "nr",
        "radio.pilot_gain": "10 dB",
        "runtime.stations_per_actor": 4,
    }
    keys |= {"faults": [{"kind": "crash", "station": 2, "slot": slot, "slots": 2} for slot in (9, 35)]}
    assert digests(run_small(keys, "ray")) == digests(run_small(keys))


@pytest.mark.parametrize(
    ("deed", "words"),
    [
        ("beams += 1", "a beam has power 2"),
        ("slot.send_plan(beams[0])", "a plan must have shape"),
        ("slot.send_plan(beams, -1)", "a lead must be a whole number"),
        ("slot.send_receivers(np.ones((1, 2)))", "the receivers must have shape"),
        ("slot.expect(np.zeros((2, 2, 2)))", "include the noise"),
        ("self.source = slot.random()", "among its attributes, a Generator cannot be stored"),
        ("self.tally = Tally()", "make each attribute that is a dataclass in __init__"),
    ],
)
def test_a_mistake_is_named(deed, words):
    with pytest.raises(cellfp.InputError, match=f"decide at station 0 in slot 0: .*{words}"):
        run_small(KEYS | {"scheduling.algorithms": ["wide:Odd"], "options.deed": deed})
