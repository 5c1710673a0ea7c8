import tomllib

import pytest
from small_runs import digests, run_small

import cellfp
from cellfp.scenario.loading import dump_scenario, load_scenario
from cellfp.scenario.sweep import expand

P0 = {"scheduling.algorithms": ["uncoordinated"], "uncoordinated.p0": "-90 dBm"}
SWEPT = {"sweep_mode": "one-at-a-time", "sweep": {"uncoordinated.p0": ["-90 dBm"], "seed": [2]}}
NR = {"subcarrier_spacing": "30 kHz"}


def test_p0_alone_means_an_alpha_of_1():
    alone, full, part = (
        digests(run_small(P0 | {"uncoordinated.compensation": alpha})) for alpha in (None, 1, 0.35)
    )
    assert alone == full != part


@pytest.mark.parametrize(
    ("keys", "alphas"),
    [
        (P0, [1]),
        (P0 | {"uncoordinated.compensation": 0.35}, [0.35]),
        (SWEPT, [1, 0.35]),
        (SWEPT | {"uncoordinated.compensation": 0.35}, [0.35, 0.35]),
    ],
)
def test_each_point_has_its_alpha_also_when_saved(keys, alphas):
    loaded = load_scenario(keys)
    for own in (loaded, load_scenario(tomllib.loads(dump_scenario(loaded.scenario)))):
        assert [point.scenario.uncoordinated.compensation for point in expand(own)] == alphas


def test_a_run_that_began_with_another_alpha_is_not_resumed(tmp_path, monkeypatch):
    monkeypatch.setattr("cellfp.report.page.write_report", lambda result: None)
    run_small(SWEPT | {"uncoordinated.compensation": 0.35}, out=tmp_path / "run")
    with pytest.raises(cellfp.InputError, match=r"other values of uncoordinated\.compensation"):
        run_small(SWEPT, out=tmp_path / "run", resume=True)


@pytest.mark.parametrize(
    ("radio", "warning"),
    [
        (NR | {"bandwidth": "100 MHz"}, "a user has 33 dBm over 100 MHz"),
        (NR | {"max_power": "1 W"}, "end at 29 dBm"),
        ({"model": "38.901-uma", "bandwidth": "100 MHz"}, "a user has 33 dBm"),
        (NR | {"subbands": 25}, "this carrier has 24"),
        ({"grants": "nr", "subbands": 53}, "this carrier has 52"),
        (NR | {"bandwidth": "100 MHz", "max_power": "29 dBm", "subbands": 273}, None),
        ({"bandwidth": "100 MHz", "subbands": 275, "slot_interval": "0.1 ms"}, None),
        ({"model": "38.901-uma", "max_power": "49 dBm"}, None),
    ],
)
def test_what_nr_does_not_have_is_named_only_under_nr(resolved, radio, warning):
    assert [warning in text for text in resolved(radio=radio).warnings] == [True] * bool(warning)
