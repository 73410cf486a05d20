import math

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from feeds.fields.numbers import BAD, parse_numbers


def number(text, mark=".", **flags):
    return parse_numbers(pa.array([text], pa.string()), mark, **flags)[0]


@pytest.mark.parametrize(
    ("text", "mark", "value"),
    [
        ("95,505", ",", 95.505),
        (" 95.505s", ".", 95.505),
        ("5.3 %", ".", 5.3),
        ("−0.545", ".", -0.545),
        ("(38.25)", ".", -38.25),
        ("38,25-", ",", -38.25),
        ("1,234.5", ".", 1234.5),
        ("1.234,5", ",", 1234.5),
        ('="95.5"', ".", 95.5),
    ],
)
def test_spellings(text, mark, value):
    assert number(text, mark) == value


@pytest.mark.parametrize("text", [None, ".", "N/A", "#N/A N/A", "#N/A Requesting Data...", "#NV"])
def test_missing_values(text):
    assert math.isnan(number(text))


@pytest.mark.parametrize(
    ("text", "mark"),
    [("95,505", "."), ("95.505", ","), ("99-16", "."), ("inf", "."), ("#REF!", "."), ("9 5", ".")],
)
def test_a_ambiguous_price_is_bad(text, mark):
    assert number(text, mark) == BAD


def test_only_a_size_may_be_thousands_with_no_decimals():
    assert number("1,200", ".", is_size=True) == number("1.200", ",", is_size=True) == 1200


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_every_double_is_read_exactly(value):
    assert number(repr(value)) == number(repr(value).replace(".", ","), ",") == value
