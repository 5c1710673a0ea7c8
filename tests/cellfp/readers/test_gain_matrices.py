from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

pytestmark = pytest.mark.usefixtures("here")

BY_USER = {"axes": "user station"}
LOSSES = BY_USER | {"gains_are": "loss-db"}
GAINS = 10 ** (np.array([[-90, -100, -110], [-120, -95, -105]]) / 10)


def keys_for(text, keys):
    Path("g.csv").write_text(text)
    return {"gains": "g.csv"} | keys


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (",0,1\n0,-90,-120\n1,-100,-95\n2,-110,-105\n", BY_USER),
        ("Unnamed: 0,7,5\n2,-105,-110\n0,-120,-90\n1,-95,-100\n", BY_USER),
        ('"","a","b","c"\n"n",90,100,110\n"s",120,95,105\n', LOSSES | {"axes": "station user"}),
        (",1,2\n1,90,120\n2,100,95\n3,110,105\n", LOSSES),
        ("user,n,s\n0,90,120\n1,100,95\n2,110,105\n", {"gains_are": "loss-db"}),
        ("user,Gainesville,Lossiemouth\n0,-90,-120\n1,-100,-95\n2,-110,-105\n", {}),
        ("user,gain_1,gain_2\n0,-90,-120\n1,-100,-95\n2,-110,-105\n", {}),
        ("user,Best Western,Maxdorf\n0,-90,-120\n1,-100,-95\n2,-110,-105\n", {}),
    ],
)
def test_matrices_with_ids(resolved, text, keys):
    network = resolved(channels=keys_for(text, keys))
    assert_allclose(network.givens[0].gains, GAINS)
    assert network.warnings == []


@pytest.mark.parametrize(
    "text",
    [
        "user,n,s,best\n0,-90,-120,-90\n1,-100,-95,-95\n2,-110,-105,-105\n",
        "user,Max (dB),n,s\n0,-90,-90,-120\n1,-95,-100,-95\n2,-105,-110,-105\n",
        "user,1,2,avg\n0,-90,-120,-105\n1,-100,-95,-97.5\n2,-110,-105,-107.5\n",
        "user,n,s,best_server\n0,-90,-120,n\n1,-100,-95,s\n2,-110,-105,s\n",
        "station,a,b,c\nn,-90,-100,-110\ns,-120,-95,-105\nMin,-120,-100,-110\n",
    ],
)
def test_a_summary_is_no_station(resolved, text):
    network = resolved(channels=keys_for(text, {}))
    assert_allclose(network.givens[0].gains, GAINS)
    (warning,) = network.warnings
    assert "is left out" in warning


@pytest.mark.parametrize(("name", "values"), [("Max", (-99, -98, -97)), ("Bester", (-90, -95, -105))])
def test_a_name_or_values_alone_only_warn(resolved, name, values):
    text = "user,n,s,{}\n0,-90,-120,{}\n1,-100,-95,{}\n2,-110,-105,{}\n".format(name, *values)
    network = resolved(channels=keys_for(text, {}))
    assert network.stations == 3 and f'"{name}" is read as gains of its own' in network.warnings[0]


@pytest.mark.parametrize(
    ("text", "keys", "complaint"),
    [
        ("-90,-120\n,\n-110,-105\n", BY_USER, "line 2: this row is blank"),
        ("\t\n-100\t-95\n-110\t-105\n", BY_USER, "line 1: this row is blank"),
        ("n,s\n,\n-110,-105\n", BY_USER, "line 2: this row is blank"),
        ('-90\n""\n-110\n', BY_USER, "line 2: this row is blank"),
        (",-120\n,-95\n,-105\n", BY_USER, "line 1: the first column is blank. Write -inf"),
        (",120\n,95\n,105\n", LOSSES, "Write inf"),
        (",-120\n-100,-95\n-110,-105\n", BY_USER, "line 1: a value is missing"),
        (",120,99\n100,95,98\n110,105,97\n", LOSSES, "line 1: a value is missing"),
        ("1,90,120\n2,100,95\n3,110,105\n", LOSSES, "first column counts up like ids"),
        (",0,1\n0,-90,-120\n", {}, '"user station" if each row is a user'),
        ("station,user,gain_db\n0,0,-90\n", {"gains_are": "loss-db"}, "contradicts channels.gains_are"),
    ],
)
def test_what_would_shift_or_add_ids_is_refused(refusal, text, keys, complaint):
    assert complaint in refusal(channels=keys_for(text, keys))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("-90,-120,\n-100,-95,\n-110,-105,\n", "line 1: a blank last column"),
        ("-90,-120\n-100,-95\n-110,-105\n,\n", "line 4: a blank row"),
        ("-90,-120\n\n-100,-95\n-110,-105\n", "line 2: a blank row"),
        ("Gains,\n,\n-90,-120\n-100,-95\n-110,-105\n", "line 2: a blank row"),
    ],
)
def test_blanks_that_may_be_spacing_warn(resolved, text, warning):
    network = resolved(channels=keys_for(text, BY_USER))
    assert_allclose(network.givens[0].gains, GAINS)
    assert warning in network.warnings[0]


@pytest.mark.parametrize(
    "text", ["  -90  -120 \n -100   -95 \n -110  -105 \n\n", "-90,-120\r\r\n-100,-95\r\r\n-110,-105"]
)
def test_aligned_columns_and_doubled_line_ends_are_no_blanks(resolved, text):
    network = resolved(channels=keys_for(text, BY_USER))
    assert_allclose(network.givens[0].gains, GAINS)
    assert network.warnings == []


def test_a_list_of_power_ratios_is_sent_to_another_heading(resolved, refusal):
    message = refusal(channels=keys_for("station,user,gain_db\n0,0,1e-9\n", {}))
    assert 'head the column gain, and set channels.gains_are = "linear"' in message
    mended = resolved(channels=keys_for("station,user,gain\n0,0,1e-9\n", {"gains_are": "linear"}))
    assert_allclose(mended.givens[0].gains, [[1e-9]])
