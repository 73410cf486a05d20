from datetime import datetime

import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from feeds.fields.stamps import Kind, join_stamps, parse_stamps


def parsed(*texts, order=None):
    stamps = parse_stamps(pa.array(texts, pa.string()), order)
    return [(pd.Timestamp(time_ns), Kind(kind)) for time_ns, kind in zip(*stamps, strict=True)]


SPELLINGS = {
    ("2024-03-05 14:30", Kind.UTC): [
        *("2024-03-05T14:30:00Z", "2024-03-05 08:30:00-06:00", "2024-03-05T20:00+0530"),
        *("2024-03-05T08:30:00.000000000-06", "05.03.2024 15:30:00.000 GMT+0100"),
        *("Tue, 05 Mar 2024 14:30:00 GMT", "2024-03-05 09:30 EST", "20240305T143000Z"),
        *("1709649000", "1709649000000", "1709649000000000", "1709649000000000000"),
        "1709649000.0",
    ],
    ("2024-03-05 14:30", Kind.LOCAL): [
        *("2024-03-05 14:30", "2024/03/05 14:30:00", "5/3/24 2:30 PM", "20240305 143000000"),
        *("20240305143000", "202403051430", "45356.6041666667", "45356,6041666667"),
        "March 5, 2024 2:30 p.m.",
    ],
    ("2024-03-05 14:00", Kind.LOCAL): ["2024030514"],
    ("2024-03-05 00:30", Kind.LOCAL): ["05/03/2024 12:30 AM"],
    ("2024-03-05", Kind.DATE): [
        *("2024-03-05", "20240305", "05-MAR-2024", "5 March 2024", "Mar 5th, 2024", "5-Mar-24"),
        *("05.03.24", "45356", "05. Mrz 24", "5 mars 2024"),
    ],
}


@pytest.mark.parametrize(("time", "kind"), SPELLINGS)
def test_spellings_agree_alone_and_in_a_mixed_column(time, kind):
    texts, expected = SPELLINGS[time, kind], (pd.Timestamp(time), kind)
    alone = {text: parsed(text, order="day-first")[0] for text in texts}
    assert alone == dict.fromkeys(texts, expected)
    assert parsed(*texts, order="day-first") == [expected] * len(texts)


@pytest.mark.parametrize(
    "text",
    [
        *("", "2024-02-30", "2024-03-05 25:00", "2024-03-05 13:00 PM", "03/04/2024", "30:00.1"),
        *("2024-03-05 14:30 XYZ", "1.70965E+18", "18446744073709551615", "0001-01-01T00:00:00Z"),
    ],
)
def test_what_is_no_time_is_bad(text):
    assert parsed(text)[0][1] is Kind.BAD
    assert parsed("2024-03-05T14:30:00Z", text)[1][1] is Kind.BAD


@pytest.mark.parametrize("clock", ["09:30", "9:30:00 AM", "93000", "093000", "0.395833333333"])
def test_a_date_and_a_clock_time_join(clock):
    stamps = join_stamps(pa.array(["2024-03-05"]), pa.array([clock]), None)
    assert pd.Timestamp(stamps.time_ns[0]) == pd.Timestamp("2024-03-05 09:30")


@given(
    st.lists(st.datetimes(datetime(1981, 1, 1), datetime(2059, 1, 1)), min_size=1, max_size=4),
    st.sampled_from(
        [
            ("%Y-%m-%dT%H:%M:%S.%f", None),
            ("%Y%m%d %H%M%S%f", None),
            ("%d.%m.%Y %H:%M:%S,%f", "day-first"),
            ("%d/%m/%Y %H:%M:%S.%f", "day-first"),
            ("%m/%d/%y %I:%M:%S.%f %p", "month-first"),
            ("%y/%m/%d %H:%M:%S.%f", "year-first"),
            ("%d-%b-%Y %H:%M:%S.%f", None),
        ]
    ),
)
def test_what_strftime_writes_is_read_back(moments, spelling):
    texts = [moment.strftime(spelling[0]) for moment in moments]
    assert parsed(*texts, order=spelling[1]) == [(moment, Kind.LOCAL) for moment in moments]


PIECES = st.sampled_from(
    [
        *("2024-03-05", "20240305", "2024", "03", "5", "31", "00", "9" * 19, "45356", "Mar", "٣"),
        *("14:30", "-", "/", ".", ",", ":", " ", "T", "Z", "+", "PM", "e", "²", "\n"),
    ]
)
TEXTS = st.none() | st.text() | st.lists(PIECES, max_size=8).map("".join)


@settings(max_examples=150)
@given(
    st.lists(st.tuples(TEXTS, TEXTS), min_size=1, max_size=3),
    st.sampled_from([None, "day-first", "month-first", "year-first"]),
)
@pytest.mark.long
def test_any_text_is_a_time_in_range_or_bad(rows, order):
    dates, clocks = (pa.array(column, pa.string()) for column in zip(*rows, strict=True))
    for stamps in (parse_stamps(dates, order), join_stamps(dates, clocks, order)):
        for time_ns in stamps.time_ns[stamps.kind != Kind.BAD]:
            assert 1949 <= pd.Timestamp(time_ns).year <= 2100
