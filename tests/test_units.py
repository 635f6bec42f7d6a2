import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from extractor.errors import InputError
from extractor.units import format_quantity, parse_quantity, parse_range


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("2.4GHz", "Hz", 2.4e9), ("2.4 ghz", "Hz", 2.4e9), ("900mhz", "Hz", 9e8), ("1e9", "Hz", 1e9),
        ("0.3nH", "H", 3e-10), ("300p", "H", 3e-10), ("50f", "F", 5e-14), ("50fF", "F", 5e-14),
        ("2F", "F", 2.0), ("1.5kΩ", "ohm", 1500.0),
        ("2Mohm", "ohm", 2e6), ("2mohm", "ohm", 2e-3), ("1meg", "ohm", 1e6),
        ("−12ps", "s", -1.2e-11), ("10µA", "A", 1e-5), ("25C", "K", 298.15), ("300K", "K", 300.0),
        ("30dBm", "W", 1.0), ("5%", "", 0.05), ("60mS", "S", 0.06),
    ],
)  # fmt: skip
def test_quantities_are_read_as_engineers_type_them(text, unit, value):
    assert parse_quantity(text, unit) == pytest.approx(value, rel=1e-15, abs=0)


@pytest.mark.parametrize(
    ("text", "unit"), [("3pF", "H"), ("", "Hz"), ("nan", ""), ("1e999", ""), ("1,5", "V")]
)
def test_a_wrong_unit_or_number_is_refused_by_the_option_s_name(text, unit):
    with pytest.raises(InputError, match="--fix: cannot read"):
        parse_quantity(text, unit, "--fix")


@pytest.mark.parametrize(
    ("text", "ends"),
    [("1:6GHz", (1e9, 6e9)), ("500MHz:6GHz", (5e8, 6e9)), ("0:1GHz", (0, 1e9)), ("1e8:1GHz", (1e8, 1e9))],
)
def test_a_range_lends_its_last_unit_to_a_bare_first_number(text, ends):
    assert parse_range(text, "Hz") == ends


@pytest.mark.parametrize("text", ["6GHz:1GHz", "1GHz", "1:2:3", "1GHz:1GHz"])
def test_a_range_that_is_none_is_refused(text):
    with pytest.raises(InputError, match="--band"):
        parse_range(text, "Hz", "--band")


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (3.1e-10, "H", "310 pH"), (999.96, "ohm", "1.00 kΩ"), (-1.7e-11, "s", "-17.0 ps"), (-0.0, "F", "0 F"),
        (2000.0, "K", "2000 K"), (0.98, "", "0.980"), (45.0, "deg", "45.0°"), (1e-30, "F", "1e-30 F"),
    ],
)  # fmt: skip
def test_quantities_are_written_in_engineering_units(value, unit, text):
    assert format_quantity(value, unit) == text


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.floats(1e-17, 1e14), st.sampled_from(["H", "F", "ohm", "s", "Hz", "S", ""]))
def test_what_is_written_reads_back(value, unit):
    assert parse_quantity(format_quantity(value, unit, 6), unit) == pytest.approx(value, rel=1e-5, abs=0)
