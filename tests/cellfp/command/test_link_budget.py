import numpy as np
from typer.testing import CliRunner

from cellfp.command.cli import app


def test_check_prints_the_powers_and_the_snrs_at_the_serving_stations(here):
    # With 120 dB between power and noise, station 0's users have 0 to 20 dB. The last has no station.
    gains_db = np.array([np.append(np.linspace(-120, -100, 21), -50), np.full(22, -80)])
    np.savez("g.npz", G=gains_db, s=[0] * 21 + [-1])
    (here / "a.toml").write_text(
        '[radio]\nbandwidth = "1 MHz"\nmax_power = "0.1 W"\nnoise = "-160 dBm/Hz"\n'
        '[channels]\ngains = "g.npz"\nvariable = "G"\naxes = "station user"\nserving = "s"\n'
    )
    printed = CliRunner().invoke(app, ["check", "a.toml", "--runtime", "inline"]).stdout
    assert "power 20.0 dBm (-40.0 dBm/Hz), noise -100.0 dBm (-160.0 dBm/Hz), over 1 MHz" in printed
    assert "1.0 dB (5%), 10.0 dB (50%), 19.0 dB (95%)" in printed
