"""Which saved runs are played again."""

import pytest
from small_runs import play, small_plan

from cellfp.base.codec import unpack
from cellfp.coordinator.runtimes.engine import save
from cellfp.coordinator.runtimes.inline import Inline
from cellfp.study.revisions import revision_of


@pytest.mark.parametrize(
    ("radio", "has_changed"),
    [
        ({"tdd": "DDDDDDDSUU"}, True),
        ({"tdd": "DDDDDDDSUU", "grant_delay": "1 ms"}, False),
        ({"tdd": "DSUUU", "grant_delay": "1 ms"}, True),
        ({"tdd": "DDDSU"}, False),
        ({"tdd": "UU"}, False),
    ],
)
def test_only_patterns_that_had_retransmissions_too_early_are_played_again(radio, has_changed):
    keys = {"radio.rates": "nr"}
    with_tdd = small_plan(keys | {f"radio.{key}": value for key, value in radio.items()})
    assert (revision_of(with_tdd) != revision_of(small_plan(keys))) == has_changed


@pytest.mark.parametrize(
    ("users", "more", "period"),
    [(8, {}, 4), (9, {}, 8), (8, {"traffic": {"kind": "ftp3", "file_bytes": 500}}, 2)],
)
def test_only_runs_in_which_pipelined_has_another_period_are_played_again(users, more, period):
    """With two antennas, four slots have eight streams."""
    plan = small_plan({"scheduling.algorithms": ["pipelined"], "layout.users_per_cell": users} | more)
    runtime = Inline()
    run, _ = play(plan, runtime)
    save({0: run}, runtime)
    assert {unpack(own)["scheduling"]["scheduler"]["period"] for own in run.stations.snapshots} == {period}
    assert (revision_of(plan) == "pipelined 2") == (period == 4)
