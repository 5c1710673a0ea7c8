import tomllib
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from small_runs import digests
from typer.testing import CliRunner

import cellfp
from cellfp.command.cli import app

COMMON = """
drops = 2
slots = 3
[scheduling]
algorithms = ["fp", "uncoordinated"]
rounds = 3
[backhaul]
neighbours = 1
[layout]
users_per_cell = 3
"""
# Estimation errors and unheard cells depend on the mean gains, which the channels alone do not give.
RADIO = '[radio]\ncarrier = "3.5 GHz"\nuser_speed = "30 km/h"\nestimation_error = "5%"\n'
SITE = "cells = 3\nsectors = 3\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def export(text, *arguments):
    Path("own.toml").write_text(text)
    return CliRunner().invoke(app, ["export", "own.toml", *arguments])


def run(text):
    return cellfp.run(tomllib.loads(text), runtime="inline")


@pytest.mark.parametrize("file", ["h.mat", "h.npz"])
def test_rays_read_back_give_the_same_digests(file):
    kept = COMMON + SITE + RADIO
    exported = export(original := kept + 'model = "38.901-uma"\n', file)
    assert "2 x 3 x 3 x 9 x 4 x 2" in exported.stdout and "as each slot opens" in exported.stderr
    assert digests(run(kept + exported.stdout)) == digests(run(original))


def test_the_paper_s_channels_read_back_give_the_same_rates():
    exported = export(COMMON, "h.npz")
    assert not exported.stderr and np.load("h.npz")["H"].shape == (2, 1, 7, 21, 4, 2)
    assert_allclose(run(COMMON + exported.stdout).rates_mbps("fp"), run(COMMON).rates_mbps("fp"), atol=1e-6)


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [(np.log10, "not decibels"), (np.sqrt, "not amplitudes"), (np.ravel, "2 x 7 x 21")],
)
def test_wrong_mean_gains_are_refused(spoil, complaint):
    keys, arrays = export(COMMON, "h.npz").stdout, dict(np.load("h.npz"))
    np.savez("h.npz", **arrays | {"mean_gains": spoil(arrays["mean_gains"])})
    with pytest.raises(cellfp.InputError, match=complaint):
        run(COMMON + keys)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["h.csv"], ".mat or .npz"),
        (["none/h.mat"], "no folder"),
        (["taken.npz"], "exists already"),
        (["h.mat", "--set", "slots=1000000"], "Ask for fewer"),
    ],
)
def test_refusals_write_nothing(arguments, complaint):
    Path("taken.npz").write_text("mine")
    refused = export(COMMON + RADIO, *arguments)
    assert refused.exit_code == 2 and complaint in refused.stderr
    assert {path.name for path in Path().iterdir()} == {"own.toml", "taken.npz"}
