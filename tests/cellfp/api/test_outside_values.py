"""Values that a user's code takes from the environment or from a file of data."""

from pathlib import Path

import pytest
from small_runs import digests, facts, random_channels, run_small

import cellfp

pytestmark = pytest.mark.usefixtures("here")

MINE = {"scheduling.algorithms": ["steady:Steady"], "drops": 2}
CODE = """
import logging, os, pathlib, cellfp, numpy as np

LOG, RNG = logging.getLogger(__name__), np.random.default_rng(1)
{top}

class Steady(cellfp.Scheduler):
    sends_decisions = sends_feedback = False
    {member}

    def decide(self, slot{argument}):
        return np.full((1, self.cell.users, 2), float({value}) + 0j)
"""
FILE, VARIABLE = 'pathlib.Path("amplitude.txt").read_text()', 'os.environ["AMPLITUDE"]'


@pytest.fixture
def set_amplitude(monkeypatch):
    def to(value, /, **parts):
        Path("steady.py").write_text(CODE.format(**{"top": "", "member": "", "argument": ""} | parts))
        Path("amplitude.txt").write_text(value)
        monkeypatch.setenv("AMPLITUDE", value)

    return to


@pytest.mark.parametrize(
    "parts",
    [
        {"top": f"A = {VARIABLE}", "value": "A"},
        {"top": f"A = {{'a': np.array([float({FILE})])}}", "value": "A['a'][0]"},
        {"member": f"a = {FILE}", "value": "self.a"},
        {"argument": f", a={FILE}", "value": "a"},
        {"value": VARIABLE},
    ],
)
def test_a_run_is_reused_only_with_the_same_values(set_amplitude, parts):
    set_amplitude("0.7", **parts)
    first = run_small(MINE)
    assert facts(run_small(MINE, reuse=first.folder))["reused_runs"] == 2
    set_amplitude("0.01", **parts)
    assert digests(run_small(MINE, reuse=first.folder)) == digests(run_small(MINE)) != digests(first)


def test_a_resumed_run_names_the_value_that_changed(set_amplitude, interrupt):
    set_amplitude("0.7", top=f"A = {FILE}", value="A")
    with pytest.raises(KeyboardInterrupt):
        interrupt(2, KeyboardInterrupt, MINE, "run")
    set_amplitude("0.01", top=f"A = {FILE}", value="A")
    (warning,) = run_small(MINE, out="run", resume=True).summary["warnings"]
    assert warning.startswith("steady.A changed after this run began")


@pytest.mark.filterwarnings("ignore::cellfp.CellfpWarning")
def test_solve_follows_the_environment(set_amplitude):
    for value in (0.5, 0.25):
        set_amplitude(str(value), top=f"A = {VARIABLE}", value="A")
        found = cellfp.solve(random_channels(1, 1, 1, 2, 2), [0], [1], algorithm="steady:Steady")
        assert found.beamformers[0, 0] == value


def test_a_value_too_deep_to_compare_runs_and_is_not_reused(set_amplitude):
    set_amplitude("0.7", top="DEEP = []\nfor _ in range(5000): DEEP = [DEEP]", value="0.5")
    first = run_small(MINE)
    assert facts(run_small(MINE, reuse=first.folder))["reused_runs"] == 0
