"""A user's algorithm declares its settings as the built-in ones do."""

import pytest
from small_runs import run_small

import cellfp

SOURCE = """
from typing import Literal
import cellfp

class Plain(cellfp.Algorithm):
    sends_feedback = False
    Settings = "none of cellfp's business"

    def receive(self, heard):
        pass

    def transmit(self, heard):
        return self.decision._replace(beams=self.decision.beams * self.power() ** 0.5), 0.0

    def power(self):
        return self.cell.options.get("other", 1)

class Dimmed(Plain):
    class Settings(cellfp.Settings):
        power: float = cellfp.setting(0.5, "Share of the limit.", gt=0, le=1)
        mode: Literal["as-set", "off"] = cellfp.setting("as-set", "Whether to transmit.")

    def power(self):
        return self.cell.settings.power * (self.cell.settings.mode == "as-set")
"""


@pytest.fixture
def most_power(here):
    (here / "dimming.py").write_text(SOURCE)

    def run(options, classes=("Dimmed",)):
        keys = {"scheduling.algorithms": [f"dimming:{name}" for name in classes], "scheduling.rounds": 1}
        users = run_small(keys | {"options": options}).table("users")
        return [users["last_power"][users["algorithm"] == f"dimming:{name}"].max() for name in classes]

    return run


@pytest.mark.parametrize(("options", "power"), [({}, 0.5), ({"power": 0.2}, 0.2), ({"mode": "OFF"}, 0)])
def test_declared_settings_reach_the_stations(most_power, options, power):
    assert most_power(options) == pytest.approx([power])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"power": 2}, "options.power: 2 does not fit. Write a number, above 0 and at most 1"),
        ({"powr": 0.1}, "options.powr: there is no such key. Did you mean options.power"),
        ({"mode": "of"}, 'Did you mean "off"'),
    ],
)
def test_a_bad_setting_is_refused_before_the_run(most_power, options, words):
    with pytest.raises(cellfp.InputError, match=words):
        most_power(options)


def test_an_algorithm_without_declared_settings_still_reads_any_option(most_power):
    assert most_power({"other": 0.3}, ("Dimmed", "Plain")) == pytest.approx([0.5, 0.3])
