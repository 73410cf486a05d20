"""Real files, each checked tick by tick against a reading that shares no code with ours."""

import lzma
import struct

import pandas as pd
import pyarrow as pa
import pytest

from scanner.api.ingest import ingest
from storage.database import open_database
from storage.ticks.replay import export_batches


@pytest.fixture
def vendor(shared):
    return shared / "data/vendor"


@pytest.fixture
def stored(tmp_path):
    def run(path, **flags):
        ingest(path, db=tmp_path / "a.duckdb", **flags)
        with open_database(tmp_path / "a.duckdb") as connection:
            table = pa.Table.from_batches(export_batches(connection))
        columns = (table[name].to_pylist() for name in ("time_ns", "symbol", "bid", "ask"))
        return list(zip(*columns, strict=True))

    return run


def closes(times, symbols, prices):
    frame = pd.DataFrame({"time": times, "symbol": symbols, "price": prices}).dropna()
    frame["time"] = frame["time"].dt.as_unit("ns").astype("int64")
    return sorted((time, symbol, x, x) for time, symbol, x in frame.itertuples(index=False))


def at(days, clock="17:00", zone="America/New_York"):
    return (pd.to_datetime(days) + pd.Timedelta(f"{clock}:00")).dt.tz_localize(zone)


def test_minute_bars_already_stamped_at_their_end(vendor, stored):
    path = vendor / "6EH4.XCME_1min_bars_20240101_20240131.csv.gz"
    bars = pd.read_csv(path)
    assert len(bars) == 29_996
    times = pd.to_datetime(bars["timestamp_utc"], utc=True)
    assert stored(path) == closes(times, "6EH2024", bars["close"])


def test_one_digit_years_agree_with_the_files_own_expiries(vendor, stored):
    path = vendor / "6E_settlements_2026-07-15.csv"
    rows = pd.read_csv(path)
    symbols = rows["symbol"].str[:3] + rows["expiry"].str[:4]
    assert stored(path) == closes(at(rows["session"]), symbols, rows["settle"])


@pytest.mark.long
def test_datastream(vendor, stored):
    path = vendor / "datastream_fx_wmr.csv"
    names = {"eurusd": "EURUSD", "eurusd3m": "EURUSD.3M", "eurusd1y": "EURUSD.1Y"}
    rows = pd.read_csv(path).melt("date", list(names))
    times = at(pd.to_datetime(rows["date"], format="%m/%d/%Y"))
    assert stored(path) == closes(times, rows["variable"].map(names), rows["value"])


def test_euribor(vendor, stored):
    path = vendor / "euribor_historical_data.csv"
    rows = pd.read_csv(path).melt("quote_date")
    symbols = "EUR." + rows["variable"].str.upper().str.replace("_", ".")
    times = at(rows["quote_date"], "11:00", "Europe/Brussels")
    assert stored(path) == closes(times, symbols, rows["value"])


@pytest.mark.long
def test_fred(vendor, stored):
    expected = []
    for years in (2, 30):
        rows = pd.read_csv(vendor / f"fred/DGS{years}.csv")
        expected += closes(at(rows["observation_date"]), f"UST.PAR.{years}Y", rows[f"DGS{years}"])
    for name, symbol, when in (
        ("DSWP5", "USD.SWAP.5Y", ()),
        ("USD3MTD156N", "USD.LIBOR.3M", ("11:55", "Europe/London")),
    ):
        lines = (vendor / f"fred/{name}.txt").read_text("latin-1").splitlines()
        rows = pd.DataFrame(line.split() for line in lines if line[:1].isdigit())
        rows = rows[rows[1] != "."]
        expected += closes(at(rows[0], *when), symbol, rows[1].map(float))
    assert stored(vendor / "fred") == sorted(expected)


@pytest.mark.long
def test_bloomberg_workbook(vendor, stored):
    ql = pytest.importorskip("QuantLib")
    sheet = pd.read_excel(vendor / "sofr_futures.xlsx", engine="openpyxl")
    days, expected = sheet.iloc[:, 0], []
    for code in ("U2", "Z2", "H3", "M3", "U3", "Z3"):
        expected += closes(at(days), f"SR3{code[0]}202{code[1]}", sheet[f"SFR{code} Comdty"])
    calendar = ql.UnitedStates(ql.UnitedStates.SOFR)
    next_days = days.map(lambda day: calendar.advance(ql.Date.from_date(day), 1, ql.Days).ISO())
    expected += closes(at(next_days, "08:00"), "USD.SOFR", sheet["SOFRRATE Index"])
    # SFR1 and SFR2 are resolved too. A wrong roll would conflict with the contracts' own columns.
    found = stored(vendor / "sofr_futures.xlsx")
    assert set(expected) < set(found)
    rolling = closes(at(days), "", sheet["SFR1 Comdty"]) + closes(
        at(days), "", sheet["SFR2 Comdty"]
    )
    assert {(t, "", bid, ask) for t, _, bid, ask in set(found) - set(expected)} == set(rolling)


def test_dukascopy(vendor, stored):
    expected = []
    for hour in (13, 14):
        raw = lzma.decompress(
            (vendor / f"dukascopy/EURUSD/2019/01/04/{hour}h_ticks.bi5").read_bytes()
        )
        start_ns = pd.Timestamp(2019, 2, 4, hour).value
        expected += [
            (start_ns + ms * 10**6, "EURUSD", bid / 1e5, ask / 1e5)
            for ms, ask, bid, _, _ in struct.iter_unpack(">3I2f", raw)
        ]
    assert len(expected) == 7_763 + 9_986
    assert stored(vendor / "dukascopy") == expected


@pytest.mark.parametrize(
    "name", ["futures_mbp-1*", "*bbo-1s*", "*mbp-1.v1*", "*mbp-1.v3*", "*ohlcv-1m*", "*tbbo*"]
)
@pytest.mark.long
def test_dbn(vendor, stored, name):
    pytest.importorskip("databento_dbn")
    (path,) = vendor.glob(f"databento/{name}")
    raw = pa.CompressedInputStream(str(path), "zstd").read()
    records = raw[8 + int.from_bytes(raw[4:8], "little") :]
    if "ohlcv" in name:
        rows = [(t + 60 * 10**9, x, x) for t, x in struct.iter_unpack("<8xQ24xq8x", records)]
        count = len(rows)
    else:
        books = list(struct.iter_unpack("<28xcxBxQ8x2q2I8x", records))
        count = len(books)
        # A book counts at the end of its event (flag 128), and as a trade found it.
        flagged = any(book[1] & 128 for book in books)
        rows = [book[2:] for book in books if book[1] & 128 or book[0] == b"T" or not flagged]
    unnamed = ingest(path, dry_run=True).left_out
    assert "unknown instrument" in set(unnamed["reason"])
    assert unnamed["rows"].sum() == count
    # Events deeper in the book repeat the top within an instant.
    rows = [row for row, before in zip(rows, [None, *rows], strict=False) if row != before]
    expected = [(row[0], "SR3Z2024", row[1] / 1e9, row[2] / 1e9) for row in rows]
    if "tbbo" in name:  # Its second trade sells all that is bid, so that bid is gone.
        expected[1] = (*expected[1][:2], 3720.25 - 0.005, expected[1][3])
    found = stored(path, symbol="SR3Z2024")
    assert [tick for tick in found if tick[1] == "SR3Z2024"] == expected
    if "ohlcv" not in name and "bbo-1s" not in name:
        prints = {
            (time_ns, price / 1e9)
            for price, action, time_ns in struct.iter_unpack("<16xq4xc3xQ40x", records)
            if action == b"T"
        }
        trades = [tick for tick in found if tick[1] == "SR3Z2024.TRADE"]
        assert {(time_ns, bid or ask) for time_ns, _, bid, ask in trades} == prints


@pytest.mark.long
def test_market_files(shared, stored):
    # The folder also holds contracts that stirscan does not know.
    names = "eurodollar_points eurodollar_strip hourly libor parity sofr_euribor treasury"
    names += " sofr_futures_swaps_caps"
    files = [file for name in names.split() for file in shared.glob(f"data/market/{name}*")]
    # Two files round some of the same fixings differently, and the later file's value stands.
    rows = pd.concat(map(pd.read_csv, files)).drop_duplicates(["time", "symbol"], keep="last")
    symbols = rows["symbol"].replace(
        {"EURUSD.12M.PTS": "EURUSD.1Y.PTS", "USD.OIS.12M": "USD.OIS.1Y"}
    )
    expected = closes(pd.to_datetime(rows["time"], format="ISO8601"), symbols, rows["price"])
    assert sorted(stored(files)) == sorted(set(expected))
