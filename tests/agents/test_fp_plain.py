"""The tuned FP is held equal to the plain one, which is also where a user's variant starts."""

import shutil

import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from small_networks import networks, play, seeded
from small_runs import entry

from cellfp.agents.algorithms import fp_plain


@seeded
@given(networks())
def test_the_tuned_fp_takes_the_steps_of_the_plain_one(net):
    plain, tuned = play(net, "fp-plain", 8), play(net, "fp", 8)
    assert plain.users.tolist() == tuned.users.tolist()
    assert_allclose(plain.beams, tuned.beams, atol=1e-7)
    assert_allclose(plain.f_o, tuned.f_o, rtol=1e-8)
    assert_allclose(plain.f_q, tuned.f_q, rtol=1e-8)


@pytest.mark.parametrize(
    "keys", [{}, {"backhaul.loss": "40%", "backhaul.retries": 0, "backhaul.neighbours": 3}]
)
def test_a_copy_of_the_file_runs_as_a_users_algorithm(keys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(fp_plain.__file__, "my_fp.py")
    copy, plain, tuned = (
        entry(keys | {"scheduling.algorithms": [name]}) for name in ("my_fp:PlainFp", "fp-plain", "fp")
    )
    assert copy["digest"] == plain["digest"]
    assert (copy["log_utility"], copy["bytes_sent"]) == (
        pytest.approx(tuned["log_utility"]),
        tuned["bytes_sent"],
    )
