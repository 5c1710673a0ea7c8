import pytest
from report_runs import ODD_TEXT, run

from cellfp.report.page import write_report


@pytest.fixture(scope="session")
def plain():
    return run({"drops": 3})


@pytest.fixture(scope="session")
def delays():
    sweep = {"backhaul.latency": ["500 us", "5 ms"], "scheduling.rounds": [8, 0, 1, 3]}
    return run({"radio.user_speed": "3 km/h", "sweep": sweep})


@pytest.fixture(scope="session")
def crash():
    fault = {"kind": "crash", "station": 1, "slot": 2, "round": 2, "slots": 2}
    return run(
        {"slots": 6, "backhaul.latency": "1 ms", "faults": [fault], "sweep": {"faults.0.slots": [0, 2]}}
    )


@pytest.fixture(scope="session")
def odd(tmp_path_factory):
    """A whole report, with hostile text wherever a user can put some."""
    folder = tmp_path_factory.mktemp("algorithm")
    (folder / "_odd_rule.py").write_text(
        "from agents.algorithms.fp import FractionalProgramming as Fp\nclass _Odd_名(Fp): pass\n",
        encoding="utf-8",
    )
    keys = {
        "title": ODD_TEXT,
        "scheduling.algorithms": ["_odd_rule:_Odd_名", "wmmse"],
        "sweep": {"options.label": ["$x^$ & <i>", "[red]_a"]},
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        result = run(keys)
    result.summary["warnings"].append("<u>careful</u>")
    write_report(result)
    return result
