"""A user's algorithm that breaks the interface is told what is wrong, and where."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest
from small_networks import network

import cellfp
from cellfp import Decision, Feedback

BEAM = np.array([[1, 0]])


class Steady(cellfp.Algorithm):
    def receive(self, heard):
        return Feedback(np.ones((1, 2)))

    def transmit(self, heard):
        return self.decision, 0.0


@pytest.fixture
def solve(monkeypatch):
    def run(name="mine:Mine", base=Steady, **members):
        monkeypatch.setitem(sys.modules, "mine", SimpleNamespace(Mine=type("Mine", (base,), members)))
        return cellfp.solve(*network(1, [3, 3], 2, 2), algorithm=name, rounds=2)

    return run


def test_what_an_algorithm_heard_earlier_is_not_overwritten(solve):
    kept = []
    solve(
        receive=lambda self, _: Feedback(np.full((1, 2), self.round)),
        transmit=lambda self, heard: kept.append(heard.y) or (self.decision, 0),
    )
    assert [y[0, 0] for y in kept] == [1, 1, 2, 2]


def test_plain_lists_will_do(solve):
    solution = solve(transmit=lambda *_: (Decision([2], [[0.6, 0.8]]), 1))
    assert solution.beamformers[solution.schedule[:, 0]].tolist() == [[0.6, 0.8]] * 2
    assert solution.f_q.tolist() == [2, 2]


@pytest.mark.parametrize(
    ("method", "returned", "words"),
    [
        ("start", ([0], BEAM), "return a cellfp.Decision, not a tuple"),
        ("start", Decision([0.5], BEAM), "row of integers"),
        ("start", Decision([3], BEAM), "distinct places from 0 to 2"),
        ("start", Decision([-1], BEAM), "distinct places from 0 to 2"),
        ("start", Decision([1, 1], np.eye(2)), "distinct places"),
        ("start", Decision([0], np.ones((1, 3))), r"shape \(1, 2\), not \(1, 3\)"),
        ("start", Decision([0], BEAM * np.nan), "finite numbers"),
        ("start", Decision([0], 2 * BEAM), "power 4, and the limit is 1"),
        ("receive", None, "sends_feedback = False"),
        ("receive", Feedback(np.ones((1, 3))), r"Feedback.y must have shape \(1, 2\)"),
        ("receive", Feedback(BEAM, np.ones(1)), "sends_weights"),
        ("transmit", Decision([0], BEAM), "a Decision and the cell's share"),
        ("transmit", (Decision([0], BEAM), np.inf), "the share must hold finite numbers"),
    ],
)
def test_a_bad_return_is_named(solve, method, returned, words):
    with pytest.raises(cellfp.InputError, match=f'"mine:Mine", {method} at station 0 in slot 0: .*{words}'):
        solve(**{method: lambda *_: returned})


def test_lists_all_users_is_held_to(solve):
    with pytest.raises(cellfp.InputError, match="every user in order"):
        solve(lists_all_users=True)


def test_negative_weights_are_refused(solve):
    with pytest.raises(cellfp.InputError, match="must not be negative"):
        solve(sends_weights=True, receive=lambda *_: Feedback(BEAM, [-1]))


def test_an_exception_comes_with_its_traceback(solve):
    with pytest.raises(cellfp.RunError, match=r"(?s)transmit at station 0.*Traceback.*ZeroDivisionError"):
        solve(transmit=lambda *_: 1 / 0)


def test_the_channels_cannot_be_changed(solve):
    with pytest.raises(cellfp.RunError, match="read-only"):
        solve(start=lambda self: self.cell.own.fill(0))


def test_memory_must_be_plain(solve):
    with pytest.raises(cellfp.InputError, match=r"cell\.memory: a set cannot be stored"):
        solve(sends_feedback=False, receive=lambda self, _: self.cell.memory.update(seen={1}))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"name": "no_such_module:Mine"}, "importing no_such_module failed"),
        ({"name": "mine:Other"}, "no subclass of cellfp.Algorithm named Other"),
        ({"base": cellfp.Algorithm}, "define receive and transmit"),
    ],
)
def test_a_class_that_cannot_run_is_named(solve, arguments, words):
    with pytest.raises(cellfp.InputError, match=words):
        solve(**arguments)
