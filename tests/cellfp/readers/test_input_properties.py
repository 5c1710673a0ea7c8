"""Whatever comes in, the readers answer with a usable value or an InputError."""

import tomllib

import numpy as np
import pytest
import scipy.io
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from cellfp.errors import InputError
from cellfp.readers.arrays.files import read_array
from cellfp.readers.tables.gains import read_gains
from cellfp.readers.tables.places import read_places
from cellfp.scenario.forms import every_key
from cellfp.scenario.loading import dump_scenario, load_scenario
from cellfp.scenario.overrides import parse_setting
from cellfp.scenario.sweep import expand
from cellfp.study.inputs import resolve

seeded = settings(
    derandomize=True, deadline=None, database=None, max_examples=200, suppress_health_check=list(HealthCheck)
)

KEYS = [*every_key(), "options.a"]
WORDS = [
    "5 ms",
    "1%",
    "0",
    "23 dBm",
    "1 km",
    "1e-320 Hz",
    "fp",
    "crash",
    "partition",
    "degrade",
    "fixed",
    "*",
]
scalars = st.sampled_from(WORDS) | st.integers(-1, 8) | st.integers() | st.floats() | st.text(max_size=5)
names = st.sampled_from(sorted({key.rpartition(".")[2] for key in KEYS}))
anything = st.recursive(
    scalars | st.booleans() | st.none() | st.dates(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(names, inner, max_size=2),
    max_leaves=5,
)
keys = st.builds(str.__add__, st.sampled_from(["", "", "sweep."]), st.sampled_from(KEYS))


def check_outcome(load):
    """A scenario that is accepted must also survive being saved with a run."""
    try:
        loaded = load()
        for point in expand(loaded):
            resolve(loaded, point)
    except InputError as error:
        assert str(error)
    else:
        again = load_scenario(tomllib.loads(dump_scenario(loaded.scenario)))
        assert again.scenario.model_dump() == loaded.scenario.model_dump()


def spliced(original, alphabet):
    def splice(place, removed, added):
        return original[:place] + added + original[place + removed :]

    return st.builds(splice, st.integers(0, len(original)), st.integers(0, 6), alphabet)


@settings(seeded, max_examples=500)
@given(st.dictionaries(keys, anything, min_size=1, max_size=2))
def test_any_overrides(here, overrides):
    check_outcome(lambda: load_scenario({}, overrides))


@seeded
@given(keys | st.text(max_size=5), st.sampled_from(WORDS) | st.text('[]{}=,"01.a ', max_size=8))
def test_any_setting(here, key, text):
    check_outcome(lambda: load_scenario({}, dict([parse_setting(f"{key}={text}")])))


SCENARIO = (
    b'slots = 9\n[radio]\nnoise = "-99 dBm"\n[[faults]]\nkind = "crash"\nstation = 1\n[sweep]\nseed = [1]\n'
)


@seeded
@given(spliced(SCENARIO, st.binary(max_size=3) | st.text('[]."=\n09', max_size=3).map(str.encode)))
def test_any_damage_to_a_scenario_file(here, content):
    (here / "a.toml").write_bytes(content)
    check_outcome(lambda: load_scenario("a.toml"))


TABLES = [
    "user,x,y,weight\n0,1.5,2,1\n1,3,4,2\n",
    "station;user;gain_db\n0;0;-90,5\n0;1;-80\n",
    "user,a,b\n0,-90,-91\n1,-92,-93\n",
    "-90 -91\n-92 -93\n",
]


@settings(seeded, max_examples=400)
@given(st.one_of(spliced(table, st.text(',;\t "\n#-.e019x', max_size=4)) for table in TABLES))
def test_any_damage_to_a_table(here, text):
    path = here / "a.csv"
    path.write_text(text)
    for read in (
        lambda: read_places(path).grid,
        lambda: 10 ** read_gains(path, None, None, None).gains_db,
        lambda: 10 ** read_gains(path, "user", None, None).gains_db,
    ):
        try:
            matrix = read()
        except InputError as error:
            assert "a.csv" in str(error)
        else:
            assert matrix.ndim == 2 and matrix.size and np.isfinite(matrix).all()


@pytest.mark.parametrize("name", ["h.npy", "h.npz", "h.mat"])
def test_a_file_cut_short_anywhere_is_refused(here, channels, name):
    np.save("h.npy", channels)
    np.savez("h.npz", H=channels)
    scipy.io.savemat("h.mat", {"H": channels})
    whole = (here / name).read_bytes()
    for size in range(0, len(whole), 37):
        (here / name).write_bytes(whole[:size])
        with pytest.raises(InputError, match=name):
            read_array(name)
