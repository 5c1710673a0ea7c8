import numpy as np
import pytest

from cellfp.errors import InputError
from cellfp.scenario.loading import load_scenario
from cellfp.scenario.sweep import expand
from cellfp.study.inputs import resolve


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def resolved(here):
    """Resolves every point of a scenario, given as tables, and returns the first."""

    def run(**tables):
        loaded = load_scenario(tables)
        return next(iter([resolve(loaded, point) for point in expand(loaded)]))

    return run


@pytest.fixture
def refusal(resolved):
    def run(**tables):
        with pytest.raises(InputError) as caught:
            resolved(**tables)
        return str(caught.value)

    return run


@pytest.fixture
def channels():
    """(stations, users, rx, tx). All four lengths differ, so that no swap of axes can pass."""
    rng = np.random.default_rng(0)
    return 1e-5 * (rng.normal(size=(3, 5, 4, 2)) + 1j * rng.normal(size=(3, 5, 4, 2)))
