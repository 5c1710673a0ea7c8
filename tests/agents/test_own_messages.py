"""What a user's scheduler sends of its own, and that it can do all that `pipelined` does."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from small_runs import Watching, digests, entry, fault, play, restored_digest, run_small, small_plan

import cellfp
from cellfp.agents.algorithms import pipelined

SOURCE = """
import numpy as np
import cellfp

class Talker(cellfp.Scheduler):
    '''Its power depends on all that it has heard.'''

    def __init__(self, cell):
        super().__init__(cell)
        self.heard, self.allowances = [], []

    def decide(self, slot):
        cell = self.cell
        self.heard += [[slot.number, *message] for message in slot.inbox]
        self.allowances = [slot.allowance]
        exec(cell.options["deed"])
        self.allowances.append(slot.allowance)
        return np.full((cell.subbands, cell.users, 2), 0.5 / (1 + len(self.heard)))
"""
GREETING = "slot.send(b'%d in %d' % (cell.station, slot.number))"
KEYS = {"scheduling.algorithms": ["talk:Talker"], "slots": 6, "options.deed": GREETING}
ROUGH = {"latency": "1 ms", "jitter": "2 ms", "loss": "20%", "corruption": "20%", "rate": "200 kbit/s"}


@pytest.fixture(autouse=True)
def module(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "talk.py").write_text(SOURCE)


def talkers(keys):
    play(small_plan(KEYS | keys), watching := Watching())
    return [station._scheduling._scheduler._inner for station in watching._host._host._runs[0]]


def test_a_message_arrives_once_with_its_peer_and_its_age():
    heard = talkers({"backhaul.latency": "2.5 ms", "backhaul.duplication": "100%", "slots": 4})[2].heard
    assert heard == [[3, peer, 3, b"%d in 0" % station] for peer, station in enumerate([0, 1, 3, 4, 5, 6])]


def test_each_call_is_a_packet_for_the_peers_that_it_names():
    deed = "slot.send(b'a', [0]); slot.send(b'a', np.array([0, 2])); slot.send(b'', 1); slot.send(b'c', [])"
    stations = talkers({"options.deed": f"if cell.station == 1: {deed}", "slots": 2})
    assert [[row[3] for row in own.heard] for own in stations[:5]] == [[b"a", b"a"], [], [b""], [b"a"], []]


def test_its_bytes_are_counted_and_wait_for_the_line():
    keys = {"options.deed": "slot.send(bytes(112))", "backhaul.rate": "400 kbit/s"}  # 2.5 ms with its header
    result = entry(KEYS | keys)
    assert (result["bytes_by_part"]["own"], result["bytes_sent"]) == (6 * 42 * 112, 6 * 42 * 125)
    assert {(slot, age) for slot, _, age, _ in talkers(keys)[0].heard} == {(3, 3), (5, 4)}


@pytest.mark.parametrize("key", ["backhaul.loss", "backhaul.corruption"])
def test_what_is_lost_or_damaged_never_arrives(key):
    assert not any(station.heard for station in talkers({key: "100%"}))


@pytest.mark.parametrize(
    ("keys", "limit"),
    [
        ({}, np.inf),
        ({"messages.budget": "8 Mbit/s"}, 1000),
        ({"backhaul.rate": "4 Mbit/s", "backhaul.rate_per": "site"}, 500),
    ],
)
def test_the_allowance_shrinks_by_what_is_sent(keys, limit):
    allowances = talkers(keys | {"options.deed": "slot.send(bytes(7), [0, 1])"})[0].allowances
    assert allowances == pytest.approx([limit, limit - 2 * 20])


def test_messages_on_their_way_outlast_every_checkpoint():
    plan = small_plan(KEYS | {"backhaul": ROUGH, "slots": 12} | fault("crash", station=1, slot=3))
    assert restored_digest(plan) == play(plan)[0].outcome()["digest"]


@pytest.mark.ray
def test_actors_give_the_digests_of_inline():
    keys = KEYS | {"backhaul": ROUGH, "slots": 12, "runtime.stations_per_actor": 7}
    assert digests(run_small(keys, "ray")) == digests(run_small(keys))


@pytest.mark.parametrize(
    ("deed", "words"),
    [
        ("slot.send(bytes(2**20 + 1))", "too large. Send at most 1,048,576"),
        ("slot.send(b'', [6])", "there is no peer 6. They count from 0 to 5"),
        ("slot.send(b'', [-1])", "there is no peer -1"),
        ("slot.send(b'', [True])", "there is no peer True"),
        ("slot.send(np.ones(2))", "send takes bytes, not a ndarray"),
        ("slot.send_plan(np.zeros((1, cell.users, 2)), 0, [9])", "there is no peer 9"),
        ("slot.send_briefs([0], (np.zeros((1, cell.users, 2)), 0, [True]))", "booleans of shape"),
        ("slot.send_briefs([0], np.zeros((1, cell.users, 2)))", "three parts"),
    ],
)
def test_a_mistake_is_named(deed, words):
    with pytest.raises(cellfp.InputError, match=f"decide at station 0 in slot 0: .*{words}"):
        run_small(KEYS | {"options.deed": deed})


def test_a_copy_of_pipelined_runs_as_a_users_and_gives_its_rates_and_bytes(tmp_path):
    folder = Path(pipelined.__file__).parent
    shutil.copytree(folder, tmp_path / "mine", ignore=shutil.ignore_patterns("__pycache__"))
    for path in (*folder.glob("*.py"), *folder.with_name("local").glob("*.py")):
        assert not re.search(r"\b(slot|cell)\._", path.read_text()), path
    keys = {"scheduling.algorithms": ["pipelined", "mine.scheduler:Pipelined"], "slots": 20}
    keys |= {"backhaul": {"latency": "2 ms", "loss": "5%", "neighbours": 3}, "messages.feedback": "prices"}
    results = run_small(keys | {"sweep": {"backhaul.rate": ["100 kbit/s", "1 Gbit/s"]}}).summary["results"]
    brief, brief_copy, full, full_copy = ((own["digest"], own["bytes_by_part"]) for own in results)
    assert brief == brief_copy != full == full_copy
