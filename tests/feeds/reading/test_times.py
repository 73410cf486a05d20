import io
from datetime import date, datetime

import openpyxl
import pandas as pd
import pytest

from feeds.tables import decoding
from rates.dates.instants import trade_date
from rates.errors import DataError, UsageError


def prices(*stamps, heading="time"):
    return f"{heading},SR3Z2026\n" + "".join(f"{stamp},95.5\n" for stamp in stamps)


def days(read):
    return [time[:10] for time in read.times]


@pytest.mark.parametrize(
    ("stamps", "flag", "settled", "first"),
    [
        (["03/04/2024"], "--dates", {"dates": "day-first"}, "2024-04-03T21:00"),
        (["03/04/2024"], "--dates", {"dates": "month-first"}, "2024-03-04T22:00"),
        (["24/03/13", "24/03/14"], "--dates year", {"dates": "year-first"}, "2024-03-13T21:00"),
        (["2024-03-18 11:00"], "--tz", {"tz": "Europe/London"}, "2024-03-18T11:00"),
        (["2024-03-18 06:00"], "--tz", {"tz": "America/Chicago"}, "2024-03-18T11:00"),
        (["2024-03-18 06:00"], "--tz", {"tz": "UTC-6"}, "2024-03-18T12:00"),
    ],
)
def test_what_is_ambiguous_names_the_flag_that_settles_it(load, stamps, flag, settled, first):
    with pytest.raises(DataError, match=flag):
        load(prices(*stamps))
    assert load(prices(*stamps), **settled).times[0] == f"{first}:00Z"


@pytest.mark.parametrize("step", [1, -1])
def test_one_plain_date_anywhere_settles_the_order(load, monkeypatch, step):
    """The reading must not depend on which rows come first."""
    monkeypatch.setattr(decoding, "CHUNK_BYTES", 1024)
    stamps = ["03/04/2024"] * 600 + ["15/04/2024"]
    assert set(days(load(prices(*stamps[::step])))) == {"2024-04-03", "2024-04-15"}


def test_a_date_in_the_other_order_is_a_bad_row(load):
    with pytest.raises(DataError, match="line 4: time '04/17/2024' is not a date"):
        load(prices("15/04/2024", "16/04/2024", "04/17/2024"))


def test_the_repeated_autumn_hour(load):
    text, tz = prices("2024-11-03 01:30"), "America/Chicago"
    with pytest.raises(DataError, match=r"line 2.*--repeated-hour"):
        load(text, tz=tz)
    assert load(text, tz=tz, repeated_hour="first").times == ["2024-11-03T06:30:00Z"]
    assert load(text, tz=tz, repeated_hour="second").times == ["2024-11-03T07:30:00Z"]


def test_the_skipped_spring_hour_is_a_bad_row(load):
    with pytest.raises(DataError, match=r"line 2.*summer time skips"):
        load(prices("2024-03-10 02:30"), tz="America/Chicago")


@pytest.mark.parametrize(
    ("friday", "sunday", "monday", "utc"),
    [
        ("2024-03-08", "2024-03-10", date(2024, 3, 11), ("21:59", "22:00")),
        ("2024-11-01", "2024-11-03", date(2024, 11, 4), ("20:59", "23:00")),
    ],
)
def test_sundays_open_is_17_00_chicago_on_the_weekends_when_the_clocks_change(
    load, friday, sunday, monday, utc
):
    read = load(prices(f"{friday} 15:59", f"{sunday} 17:00"), tz="America/Chicago")
    assert read.times == [f"{friday}T{utc[0]}:00Z", f"{sunday}T{utc[1]}:00Z"]
    assert trade_date(pd.Timestamp(read.times[1]).value) == monday
    assert not read.warnings
    assert "in the weekend" in load(prices(f"{sunday} 17:00"), tz="UTC").warnings


def test_an_abbreviation_is_no_zone(load):
    with pytest.raises(UsageError, match="America/Chicago"):
        load(prices("2024-03-05 09:00"), tz="EST")


def test_a_heading_may_say_utc_but_an_offset_from_it_is_not_utc(load):
    assert load(prices("2024-03-05 09:00", heading="Time (UTC)")).times == ["2024-03-05T09:00:00Z"]
    with pytest.raises(DataError, match="--tz"):
        load(prices("2024-03-05 09:00", heading="Time (GMT+1)"))


@pytest.mark.parametrize(
    ("heading", "stamp"),
    [
        ("Date,Time", "20240305,93000"),
        ("Datum,Uhrzeit", "05.03.2024,09:30"),
        ("Date,Timestamp (local)", "2024-03-05,2024-03-05 09:30"),
    ],
)
def test_the_time_of_day_is_not_lost_beside_a_date(load, heading, stamp):
    text = f"{heading},symbol,price\n{stamp},SR3Z6,95.5\n"
    assert load(text, tz="UTC").times == ["2024-03-05T09:30:00Z"]


def test_stamps_that_a_spreadsheet_cut_to_minutes_are_refused(load):
    with pytest.raises(DataError, match="has no dates"):
        load("time,symbol,price\n30:00.1,SR3Z6,95.5\n", tz="UTC")


def test_a_tick_at_midnight_in_a_workbook_is_not_a_daily_close(load):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["time", "symbol", "price"])
    book.active.append([datetime(2024, 3, 5, 23, 59, 59, 250_000), "SR3Z6", 95.5])
    book.active.append([datetime(2024, 3, 6), "SR3Z6", 95.5])
    book.active.append([datetime(2024, 3, 6), "EUR.EURIBOR.3M", 3.9])
    book.save(file)
    assert load(file.getvalue(), "a.xlsx", tz="UTC").times == [
        *("2024-03-05T23:59:59.25Z", "2024-03-06T00:00:00Z", "2024-03-06T10:00:00Z")
    ]


@pytest.mark.parametrize("suffix", ["", " 00:00:00", "T00:00:00Z", " 00:00-05:00", " 00:00+09:00"])
def test_daily_closes_are_not_seen_at_the_start_of_their_day(load, suffix):
    read = load(prices(f"2024-03-05{suffix}", f"2024-03-06{suffix}"))
    assert read.times == ["2024-03-05T22:00:00Z", "2024-03-06T22:00:00Z"]


def test_a_tick_file_means_midnight_when_it_says_so(load):
    read = load("time,symbol,price\n2024-03-05T00:00Z,SR3Z6,95.5\n2024-03-06T00:00Z,SR3Z6,95.5\n")
    assert read.times == ["2024-03-05T00:00:00Z", "2024-03-06T00:00:00Z"]
    assert "every stamp is midnight" in read.warnings


def test_each_fixing_has_its_own_hour(load):
    read = load("date,EUR003M Index,US0003M Index,SOFR,ESTR\n2022-07-01,-0.2,2.3,1.5,-0.6\n")
    assert [tick[:2] for tick in read.ticks] == [
        ("2022-07-01T09:00:00Z", "EUR.EURIBOR.3M"),
        ("2022-07-01T10:55:00Z", "USD.LIBOR.3M"),
        ("2022-07-04T06:00:00Z", "EUR.ESTR"),
        ("2022-07-05T12:00:00Z", "USD.SOFR"),
    ]


def test_sofr_filled_in_on_a_holiday_is_skipped(load):
    assert load("date,SOFR\n2022-07-04,1.5\n").skipped == {("no fixing that day", ""): 1}


def test_one_ticker_is_two_contracts_either_side_of_an_expiry(load):
    frame = pd.DataFrame({"date": ["2020-01-02", "2019-06-03"], "ticker": "GEZ9", "settle": 98.0})
    assert [tick[1] for tick in load(frame).ticks] == ["EDZ2019", "EDZ2029"]
