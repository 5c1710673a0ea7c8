import pytest

from cellfp.errors import InputError
from cellfp.readers.tables.backhaul import read_delays, read_hops


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (path := tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return path

    return save


@pytest.mark.parametrize(
    "text", ["delay (ms)\n1.5 ms\n2 ms\n", "delay (ms) probe\n1.5 7\n2 8\n", "probe delay [ms]\n7 1.5\n8 2\n"]
)
def test_between_spaces_a_unit_is_no_column(text, saved):
    assert read_delays(saved(text)) == (1.5e-3, 2e-3)


def test_hops_between_spaces_keep_their_units(saved):
    hops = read_hops(saved("from to latency (ms) rate\nA B 1.5 20 Mbit/s\n"), ["A", "B"])
    assert hops.values == [{"latency": 1.5e-3, "rate": 20e6}]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("probe,delay_ms\n1,1.5\n2,2\nTotal,3.5\n", "line 4: .* Remove totals"),
        ("probe,delay_ms\n1,1.5\n2,\n", "line 3: a delay is missing"),
    ],
)
def test_what_is_no_measured_delay_is_refused(text, words, saved):
    with pytest.raises(InputError, match=words):
        read_delays(saved(text))
