from datetime import timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rates.dates.durations import format_duration, parse_duration


@pytest.mark.parametrize(
    ("text", "seconds", "written"),
    [("0", 0, "0s"), ("250ms", 0.25, "250ms"), ("5 min", 300, "5m"), ("1.5h", 5400, "90m")],
)
def test_spellings(text, seconds, written):
    assert parse_duration(text) == timedelta(seconds=seconds)
    assert format_duration(parse_duration(text)) == written


@pytest.mark.parametrize("value", ["5", "-1s", "1M", "1e3s", "36501d", "", timedelta(-1)])
def test_a_length_with_no_plain_unit_or_out_of_range_is_refused(value):
    with pytest.raises(ValueError, match="such as 250ms"):
        parse_duration(value)


@given(st.timedeltas(timedelta(0), timedelta(days=10)))
def test_what_is_written_is_read_back(duration):
    assert parse_duration(format_duration(duration)) == duration
