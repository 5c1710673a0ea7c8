import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cellfp.errors import InputError
from cellfp.keys import units
from cellfp.keys.units import BIT_RATE, DECIBELS, DURATION, FREQUENCY, LENGTH, SHARE, SPEED, Power

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=200)


@pytest.mark.parametrize(
    ("quantity", "written", "value"),
    [
        (DURATION, "5ms", 0.005),
        (DURATION, " 5\u00a0MS ", 0.005),
        (DURATION, "500\u00b5s", 0.0005),
        (DURATION, "500 \u03bcs", 0.0005),
        (DURATION, "2,5 ms", 0.0025),
        (DURATION, "1e-3 s", 0.001),
        (DURATION, 0, 0.0),
        (BIT_RATE, "100 Mbps", 1e8),
        (BIT_RATE, "1.500 Gbit/s", 1.5e9),
        (FREQUENCY, "10 mhz", 1e7),
        (LENGTH, "0.8 km", 800.0),
        (SPEED, "36 km/h", 10.0),
        (SHARE, "0.5 %", 0.005),
        (DECIBELS, "\u22123 dB", -3.0),
    ],
)
def test_spellings_give_si_values(quantity, written, value):
    assert quantity.parse(written) == value


@pytest.mark.parametrize(
    ("quantity", "written", "complaint"),
    [
        (DURATION, 5, "needs a unit"),
        (SHARE, 0.5, "needs a unit"),
        (SHARE, "101%", "too large"),
        (DURATION, "-1 ms", "negative"),
        (DURATION, "5 MHz", "does not fit"),
        (DURATION, "10\u00b3 ms", "does not fit"),
        (DURATION, "nan ms", "not a duration"),
        (DURATION, False, "not a duration"),
        (LENGTH, "1,000 m", "thousands or decimals"),
        (BIT_RATE, "100 MB/s", "bytes"),
        (Power, "200 MW", "megawatts"),
        (Power, 23, "needs a unit"),
        (Power, "0 W", "out of range"),
    ],
)
def test_what_could_be_misread_is_refused(quantity, written, complaint):
    with pytest.raises(InputError, match=complaint):
        quantity.parse(written)


@pytest.mark.parametrize("written", ["\u221247 dBm/Hz", "23 dbm", "-7 dBW", "199.526 mW", "1.99526e-8 W/Hz"])
def test_totals_and_densities_give_the_same_watts(written):
    assert Power.parse(written).watts(1e7) == pytest.approx(0.199526, rel=1e-5)


@seeded
@given(st.sampled_from(units.QUANTITIES), st.floats(0, 1e30))
def test_a_written_value_reads_back_exactly(quantity, value):
    value = min(value, quantity.largest)
    assert quantity.parse(quantity.format(value)) == value


ALL_UNITS = [unit for quantity in units.QUANTITIES for unit in quantity.units] + units.POWER_UNITS
numerals = st.text("0123456789.,e+-\u2212 ", max_size=8) | st.floats().map(str)
near_misses = st.builds(str.__add__, numerals, st.sampled_from(ALL_UNITS))


@settings(seeded, max_examples=400)
@given(near_misses | st.text() | st.floats() | st.integers())
def test_any_input_gives_a_value_in_range_or_an_input_error(written):
    for quantity in [*units.QUANTITIES, Power]:
        try:
            value = quantity.parse(written)
        except InputError as error:
            assert str(error).endswith(".")
        else:
            assert value.watts(1.0) > 0 if quantity is Power else abs(value) <= quantity.largest
