import pytest

from feeds.tables import decoding
from rates.errors import DataError

GOOD = "2024-03-05T14:30:00Z,SR3Z2024,95.5,95.505\n"


def bids(read):
    return {symbol: bid for _, symbol, bid, _ in read.ticks}


@pytest.mark.parametrize(
    ("heading", "value"), [("EUR3M Curncy", 38.25), ("EUR3M=", 1.0891), ("eurusd3m", 1.0891)]
)
def test_points_or_outright_is_asked(load, heading, value):
    text = f"date,{heading}\n2024-03-05,{value}\n"
    with pytest.raises(DataError, match="--forwards points"):
        load(text)
    assert bids(load(text, forwards="points")) == {"EURUSD.3M.PTS": value}
    assert bids(load(text, forwards="outright")) == {"EURUSD.3M": value}


def test_values_can_bear_out_what_a_forward_usually_is(load):
    assert bids(load("date,EUR3M=\n2024-03-05,38.25\n")) == {"EURUSD.3M.PTS": 38.25}
    beside_spot = "date,eurusd,eurusd3m\n2024-03-05,1.085,{}\n"
    assert bids(load(beside_spot.format(1.0891)))["EURUSD.3M"] == 1.0891
    with pytest.raises(DataError, match="--forwards"):
        load(beside_spot.format(38.25))


def test_percent_or_decimal_is_asked(load):
    text = "date,euribor_3m,EURUSD\n2024-03-05,0.03925,1.085\n"
    with pytest.raises(DataError, match="--rates percent"):
        load(text)
    assert bids(load(text, rates="decimal")) == {"EUR.EURIBOR.3M": 3.925, "EURUSD": 1.085}
    assert bids(load(text, rates="percent"))["EUR.EURIBOR.3M"] == 0.03925


def test_a_price_in_other_units_is_pointed_out(load):
    assert "6EH2024 at 108.5 is outside" in load("date,ECH4 Curncy\n2024-03-05,108.5\n").warnings


def test_zero_negative_and_above_par(load):
    values = {"USD.ARREARS.2Y": -0.5, "USD.ARREARS.5Y": 0, "EURUSD.3M.PTS": -38.25}
    values |= {"ERZ2021": 100.545, "EUR.EURIBOR.3M": -0.545}
    rows = "".join(f"2021-03-05T14:30Z,{symbol},{value}\n" for symbol, value in values.items())
    read = load(f"time,symbol,price\n{rows}")
    assert (bids(read), read.warnings) == (values, "")


def test_decimals_after_many_whole_numbers_are_kept(load):
    text = "time,symbol,price\n" + "2024-03-05T14:30Z,SR3Z2024,95\n" * 30_000
    assert load(text + "2024-03-05T14:31Z,SR3Z2024,95.505\n").ticks[-1][2] == 95.505


BAD_ROWS = {
    "2024-03-05T25:30:00Z,SR3Z2024,95.5,95.505": "time '2024-03-05T25:30:00Z' is not a date",
    "yesterday,SR3Z2024,95.5,95.505": "time 'yesterday' is not a date",
    "2024-03-05T14:30:00Z,SR9Z2024,95.5,95.505": "symbol 'SR9Z2024' is unknown",
    "2024-03-05T14:30:00Z,,95.5,95.505": "it has no symbol",
    "2024-03-05T14:30:00Z,SR3Z2024,9x.5,95.505": "bid '9x.5' is not a number",
    "2024-03-05T14:30:00Z,SR3Z2024,95.5,NaN": "ask 'NaN' is not a number",
    "2024-03-05T14:30:00Z,SR3Z2024,0,95.505": "bid '0' is not above zero",
    "2024-03-05T14:30:00Z,SR3Z2024,95.5": "it has 3 fields, not 4",
    "2024-03-05T14:30:00Z,SR3Z2024,95,5,95,505": "it has 6 fields, not 4",
}


@pytest.mark.parametrize("row", BAD_ROWS)
@pytest.mark.parametrize(("before", "after"), [(0, 3), (3, 0)])
def test_a_bad_row_is_named_with_its_file_and_line(load, row, before, after):
    with pytest.raises(DataError) as raised:
        load(f"time,symbol,bid,ask\n{GOOD * before}{row}\n{GOOD * after}", "bad.csv")
    assert f"bad.csv, line {before + 2}: {BAD_ROWS[row]}" in str(raised.value)


@pytest.mark.parametrize("chunk_bytes", [64, 1000, 1 << 22])
def test_lines_are_counted_across_blanks_comments_and_chunks(load, monkeypatch, chunk_bytes):
    monkeypatch.setattr(decoding, "CHUNK_BYTES", chunk_bytes)
    lines = ["My ticks", "time,symbol,bid,ask"]
    for row in BAD_ROWS:
        lines += [GOOD.strip(), "", *[GOOD.strip()] * 30, "", row, *[GOOD.strip()] * 30, "# note"]
    rejects = []
    read = load("\r\n".join(lines), on_reject=rejects.append)
    assert [lines[reject.line - 1] for reject in rejects] == list(BAD_ROWS)
    assert len(read.ticks) == 61 * len(BAD_ROWS)


def test_one_sided_quotes_carry_over_between_chunks(load, monkeypatch):
    monkeypatch.setattr(decoding, "CHUNK_BYTES", 256)
    rows = "".join(f"2024-03-05 14:30:{second:02},ASK,95.505,1\n" for second in range(1, 60))
    read = load(f"time,type,value,size\n2024-03-05 14:30:00,BID,95.5,1\n{rows}", symbol="SR3Z4")
    assert [tick[2:] for tick in read.ticks[1:]] == [(95.5, 95.505)] * 59
