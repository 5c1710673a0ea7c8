import tomllib
from pathlib import Path

import numpy as np
import pytest

from cellfp.errors import InputError
from cellfp.scenario.forms import every_key, forms_at
from cellfp.scenario.loading import dump_scenario, load_scenario
from cellfp.scenario.overrides import parse_setting
from cellfp.scenario.reference import current_files
from cellfp.scenario.shipped import shipped_names, shipped_text
from cellfp.scenario.sweep import expand, point_label

TEXT = """title = "Caf\u00e9"
[scheduling]
algorithms = ["FP", "Fixed_Interference", "my.module:Mine"]
[options]
step = 0.5
[backhaul]
latency = "500\u00b5s"
[[faults]]
kind = "Crash"
station = 3
[sweep]
"backhaul.loss" = ["0%", "10%"]
"""


@pytest.fixture
def path(here):
    (here / "a.toml").write_text(TEXT, encoding="utf-8")
    return here / "a.toml"


def with_settings(source, *settings):
    return load_scenario(source, dict(map(parse_setting, settings)))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_encodings_and_line_ends(path, encoding, newline):
    path.write_bytes(TEXT.replace("\n", newline).encode(encoding))
    loaded = load_scenario(path)
    assert loaded.scenario.title == "Caf\u00e9"
    assert loaded.scenario.backhaul.latency == 0.0005
    assert loaded.scenario.scheduling.algorithms == ["fp", "fixed-interference", "my.module:Mine"]
    assert bool(loaded.warnings) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("slotz = 3", "Did you mean slots?"),
        ("[backhaul]\nlatancy = '5 ms'", "Did you mean backhaul.latency?"),
        ("latency = '5 ms'", "Did you mean backhaul.latency?"),
        ("[backhaul]\nlatency = 5", "backhaul.latency: 5 needs a unit"),
        ("[backhaul]\nlatency = 5 ms", "in quotes"),
        ("title = \u201cA\u201d", "curly quotes"),
        ("slots = true", "slots: true does not fit"),
        ("slots = 2.5", "a whole number"),
        ("[layout]\ncells = 10000000", "at most 50,000"),
        ("[scheduling]\nalgorithms = ['wmse']", 'Did you mean "wmmse"?'),
        ("[[faults]]\nkind = 'fire'", "faults.0.kind"),
        ("[[faults]]\nkind = 'partition'\ngroups = [0, 1]", "must be a list"),
        ("[options]\nsteps = [1, 2]", "options.steps"),
        ("[options]\n'a.b' = 1", "is no name"),
        ("format = 2", "Upgrade"),
        ("slots = 0\nseed = -1", "has 2 problems"),
    ],
)
def test_mistakes_name_the_file_the_key_and_the_mend(path, text, complaint):
    path.write_text(text, encoding="utf-8")
    with pytest.raises(InputError) as caught:
        load_scenario(path)
    assert "a.toml" in str(caught.value) and complaint in str(caught.value)


def values_just_out_of_bounds():
    for key in every_key():
        for form in forms_at(key):
            for bound, step in (("ge", -1), ("gt", 0), ("le", 1), ("lt", 0)):
                if form.bound(bound) is not None and not key.startswith("faults"):
                    value = form.bound(bound) + step
                    yield key, form.quantity.format(value) if form.quantity else value


@pytest.mark.parametrize(("key", "value"), list(values_just_out_of_bounds()))
def test_every_stated_bound_holds(key, value):
    with pytest.raises(InputError, match=f"{key}: "):
        load_scenario({key: value})


def test_a_dump_loads_back_the_same(path):
    scenario = load_scenario(path).scenario
    path.write_text(dump_scenario(scenario), encoding="utf-8")
    assert load_scenario(path).scenario.model_dump() == scenario.model_dump()


def test_a_dump_keeps_the_order_of_swept_keys():
    table = {
        "latency": "1 ms",
        "jitter": "1 ms",
        "loss": "1%",
        "duplication": "1%",
        "corruption": "1%",
        "rate": "1 Mbit/s",
    }
    sweep = {"backhaul": [table, table | {"loss": "2%"}], "slots": [1, 2]}
    scenario = load_scenario(
        {}, {"sweep.backhaul": sweep["backhaul"], "sweep.slots": sweep["slots"]}
    ).scenario
    assert list(tomllib.loads(dump_scenario(scenario))["sweep"].items()) == list(sweep.items())


def test_setting_an_item_of_a_default_list_keeps_the_others():
    assert with_settings({}, "scheduling.algorithms.0=priced").scenario.scheduling.algorithms == [
        "priced",
        "wmmse",
    ]
    assert with_settings({}).scenario.scheduling.algorithms == ["fp", "wmmse"]


def test_a_dump_claims_no_sizes_for_a_file(resolved, channels):
    np.save("h.npy", channels)
    scenario = load_scenario({"channels": {"file": "h.npy", "axes": "station user rx tx"}}).scenario
    again = resolved(**tomllib.loads(dump_scenario(scenario)))
    assert (again.stations, again.users, again.warnings) == (3, 5, [])


def test_settings(path):
    scenario = with_settings(
        path,
        "slots=7",
        "backhaul.loss=5%",
        "scheduling.algorithms=fp,priced",
        "faults.0.station=2",
        "title=1",
    ).scenario
    assert (scenario.slots, scenario.backhaul.loss, scenario.title) == (7, 0.05, "1")
    assert scenario.scheduling.algorithms == ["fp", "priced"]
    assert scenario.faults[0].station == 2
    assert scenario.sweep == {}


def test_a_fault_is_added_to_one_that_was_written_without_a_list(path):
    path.write_text("[faults]\nkind = 'crash'\nstation = 1")
    loaded = with_settings(path, "faults.0.slot=4", "faults.1.kind=pause", "faults.1.station=2")
    faults = [(fault.kind, fault.station, fault.slot) for fault in loaded.scenario.faults]
    assert faults == [("crash", 1, 4), ("pause", 2, 0)]


def test_a_swept_table_is_set_as_a_whole():
    source = {"sweep": {"codebook": [{"kind": "none"}, {"kind": "random"}]}}
    with pytest.raises(InputError, match="Set codebook as a whole"):
        with_settings(source, "codebook.kind=dft")
    scenario = with_settings(source, 'codebook={kind="dft", size=4}').scenario
    assert (scenario.codebook.kind, scenario.codebook.size, scenario.sweep) == ("dft", 4, {})


def test_none_ends_a_sweep(path):
    for key in ("sweep", "sweep.backhaul", "sweep.backhaul.loss"):
        assert load_scenario(path, {key: None}).scenario.sweep == {}
    assert list(load_scenario(path, {"backhaul": {}}).scenario.sweep) == ["backhaul.loss"]
    with pytest.raises(InputError, match=r"Did you mean backhaul\.loss"):
        load_scenario(path, {"sweep.backhaul.los": None})


def test_overrides_from_python(path):
    overrides = {"slots": np.int64(3), "backhaul": {"latency": None}, "scheduling.weights": np.ones(2)}
    scenario = load_scenario(path, overrides).scenario
    assert (scenario.slots, scenario.backhaul.latency, scenario.scheduling.weights) == (3, None, [1, 1])


def test_options_keep_their_types_and_can_be_swept(path):
    loaded = with_settings(
        path, "options.n=3", "options.on=true", "options.mode=fast", "sweep.options.k=1,2.5"
    )
    assert [repr(point.scenario.options) for point in expand(loaded)[:2]] == [
        repr({"step": 0.5, "n": 3, "on": True, "mode": "fast", "k": k}) for k in (1, 2.5)
    ]


def test_paths_start_at_the_file_or_at_the_current_folder(here):
    (here / "sub").mkdir()
    (here / "sub/a.toml").write_text("[layout]\nsites = 's.csv'\n[sweep]\n'channels.file' = [['a', 'b']]")
    scenario = expand(with_settings("sub/a.toml", "layout.users=u.csv"))[0].scenario
    assert (scenario.layout.sites, scenario.layout.users) == (str(here / "sub/s.csv"), str(here / "u.csv"))
    assert scenario.channels.file == [str(here / "sub/a"), str(here / "sub/b")]


@pytest.mark.parametrize(
    ("mode", "expected"),
    [("grid", [(1, 3), (1, 4), (2, 3), (2, 4)]), ("one-at-a-time", [(1, 9), (2, 9), (8, 3), (8, 4)])],
)
def test_sweep_order(mode, expected):
    sweep = {"seed": [1, 2], "slots": [3, 4]}
    loaded = load_scenario({"seed": 8, "slots": 9, "sweep_mode": mode, "sweep": sweep})
    points = expand(loaded)
    assert [(point.scenario.seed, point.scenario.slots) for point in points] == expected
    assert "seed = 1" in point_label(loaded, points[0].values)


def test_keys_of_a_grid_may_need_each_other():
    loaded = load_scenario({"sweep": {"faults.0.kind": ["crash", "pause"], "faults.0.station": [1, 2]}})
    faults = [(fault.kind, fault.station) for point in expand(loaded) for fault in point.scenario.faults]
    assert faults == [("crash", 1), ("crash", 2), ("pause", 1), ("pause", 2)]


@pytest.mark.parametrize(
    ("sweep", "complaint"),
    [
        ({"backhaul.latency": ["5 ms", "5000 us"]}, "same value twice"),
        ({"backhaul.latency": [5]}, "needs a unit"),
        ({"backhaul.los": ["1%"]}, "Did you mean backhaul.loss?"),
        ({"scheduling.algorithms": [["fp"]]}, "cannot be swept"),
        ({"slots": []}, "one or more"),
        ({"seed": range(100), "slots": range(1, 100)}, "past the limit"),
    ],
)
def test_bad_sweeps(refusal, sweep, complaint):
    assert complaint in refusal(sweep=sweep)


def test_shipped_scenarios_load_by_name(here):
    assert "quickstart" in shipped_names()
    assert (
        load_scenario("quickstart").scenario
        == load_scenario(tomllib.loads(shipped_text("quickstart"))).scenario
    )
    with pytest.raises(InputError, match='Did you mean "quickstart"'):
        load_scenario("quikstart")


def test_the_reference_is_current():
    docs = Path(__file__).parents[3] / "docs"
    stale = [name for name, text in current_files(docs).items() if (docs / name).read_text("utf-8") != text]
    assert not stale, "Run: python -m cellfp.scenario.reference docs"
