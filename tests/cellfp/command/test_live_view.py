"""What the command shows of the rounds while it runs."""

import numba
import pytest
from small_runs import SMALL

from cellfp.api.compiling import announcing_compilation
from cellfp.api.running import execute, prepare
from cellfp.command.console import ProgressBar
from cellfp.command.rounds_view import RoundsView, sparkline
from cellfp.results.words import BYTE_UNITS, rounded, with_unit


@pytest.mark.parametrize("is_terminal", [False, True])
def test_it_shows_the_f_q_and_the_bytes_of_the_tables(tmp_path, monkeypatch, capsys, is_terminal):
    for name, value in {"TTY_COMPATIBLE": int(is_terminal), "FORCE_COLOR": "1" * is_terminal}.items():
        monkeypatch.setenv(name, str(value)) if value else monkeypatch.delenv(name, False)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "80")
    experiment, _ = prepare(SMALL, {"drops": 2, "scheduling.algorithms": ["local", "fp"]}, None, False)
    hosting = experiment.hosting("inline", None)
    result = execute(experiment, hosting, tmp_path, False, ProgressBar(hosting), True)
    shown, last = capsys.readouterr().err, result.summary["results"][-1]
    f_q = result.table("rounds")["f_q"][-int(last["rounds_per_slot"]) :]
    assert f"{rounded(f_q[0])} to {rounded(f_q[-1])}" in shown
    assert with_unit(last["bytes_sent"], BYTE_UNITS) in shown and "actors" not in shown
    assert (sparkline(list(f_q)) in shown, "\x1b" in shown) == (is_terminal, is_terminal)
    assert "local: f_q" not in shown


def test_bars_rise_with_f_q_and_noise_stays_flat():
    assert sparkline([1, 2, 3, 4, 5, 6, 7, 8]) == "▁▂▃▄▅▆▇█"
    assert sparkline([100, 100.01, 100.02]) == sparkline([0, 0, 0]) == "███"
    long = sparkline(range(500))
    assert (len(long), long[0], long[-1]) == (20, "▁", "█")


def test_rounds_without_an_f_q_and_earlier_slots_are_not_made_up():
    view = RoundsView()
    view.lacks_earlier_slots = True
    view.add("fp", [{"slot": 3, "rounds": 1, "bytes_sent": 2000, "by_round": [[], [], [None, None]]}])
    assert list(view.lines(False)) == ["  fp: f_q unknown in 1 round of slot 3; 2.00 kB newly sent"]


def test_a_users_own_function_is_not_announced_as_a_kernel():
    said = []
    with announcing_compilation(said.append):
        assert numba.njit(lambda: 1)() == 1
    assert not said
