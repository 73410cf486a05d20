from datetime import date

import pandas as pd
import pytest

from rates.errors import DataError, UsageError

CLOSE = "2023-06-14T21:00:00Z"


def test_columns_by_heading_or_number(load):
    text = "when,what,buy,sell\n2023-06-14T13:00Z,front,94.8,94.805\n"
    columns = {"time": "When", "symbol": "what", "bid": "3", "ask": "sell"}
    read = load(text, columns=columns, symbols={"FRONT": "SR3H2024"})
    assert read.ticks == [("2023-06-14T13:00:00Z", "SR3H2024", 94.8, 94.805)]
    with pytest.raises(DataError, match="no column 'mid'; its columns are 'when'"):
        load(text, columns={"price": "mid"})


def test_wide_columns_with_fields_and_a_map(load):
    read = load(
        "date,SR3H4 bid,SR3H4 ask,SR3H4 volume,long bond,gold\n2023-06-14,94.8,94.805,9,3.9,1950\n",
        symbols={"long bond": "UST.PAR.30Y"},
    )
    assert read.ticks == [(CLOSE, "SR3H2024", 94.8, 94.805), (CLOSE, "UST.PAR.30Y", 3.9, 3.9)]
    assert read.skipped == {("unknown instrument", "gold"): 1}


def test_one_symbol_cannot_name_two_instruments(load):
    with pytest.raises(DataError, match="--map"):
        load("date,a,b\n2023-06-14,94.8,96.2\n", symbol="SR3H4")
    with pytest.raises(UsageError, match="no single instrument"):
        load("date,a\n2023-06-14,94.8\n", symbol="SR3.c.0")


def test_a_table_with_no_ticker_asks_for_one(load):
    with pytest.raises(DataError, match="--symbol"):
        load("date,close\n2023-06-14,94.8\n")


def test_options_and_expiry_dates_are_not_taken_for_prices_and_times(load):
    text = "expiry,asof,symbol,strike,settle\n"
    text += "2024-03-18,2023-06-14,6EH4,,1.1\n2024-03-08,2023-06-14,6EH4,1.2,0.6\n"
    assert load(text).ticks == [(CLOSE, "6EH2024", 1.1, 1.1)]
    with pytest.raises(DataError, match="no time column"):
        load("symbol,expiration,settle\n6EH4,2024-03-18,1.1\n")


def test_a_tick_file_may_mix_quotes_and_prices(load):
    read = load(
        "time,symbol,bid,ask,price\n2023-06-14T13:00Z,SR3H2024,94.8,94.805,94\n"
        "2023-06-14T13:00Z,USD.SOFR,,,5.05\n2023-06-14T13:01Z,SR3H2024,,,\n"
    )
    assert [tick[2:] for tick in read.ticks] == [(94.8, 94.805), (5.05, 5.05), (None, None)]


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"SR3H4": [94.805, None]}, index=pd.date_range("2023-06-14", periods=2)),
        pd.DataFrame({("SFRH4 Comdty", "PX_LAST"): [94.805]}, index=[date(2023, 6, 14)]),
        pd.DataFrame(
            {
                "time": [pd.Timestamp("2023-06-14 16:00", tz="America/Chicago")],
                "symbol": pd.Categorical(["SR3H4"]),
                "price": pd.array([94.805], "float32"),
            }
        ),
    ],
)
def test_frames_and_parquet(load, frame):
    expected = [(CLOSE, "SR3H2024", 94.805, 94.805)]
    assert load(frame).ticks == expected
    assert load(frame.to_parquet(), "file.parquet").ticks == expected
