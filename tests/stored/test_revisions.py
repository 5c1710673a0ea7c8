"""Which saved runs are played again."""

import pytest
from small_runs import small_plan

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
