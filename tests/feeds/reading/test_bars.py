import numpy as np
import pandas as pd
import pytest

from feeds.tables import decoding
from rates.errors import DataError


def bars(*stamps, header="time,open,high,low,close"):
    return f"{header}\n" + "".join(f"{stamp},95.4,95.6,95.3,95.5\n" for stamp in stamps)


def days(read):
    return [time[:10] for time in read.times]


def stamps(step, count=12, start="2024-03-05T14:30"):
    return list(pd.date_range(start, periods=count, freq=step).strftime("%FT%TZ"))


def table(header, row, **stamps_by_symbol):
    return f"{header}\n" + "".join(
        f"{stamp},{symbol},{row}\n" for symbol, times in stamps_by_symbol.items() for stamp in times
    )


@pytest.mark.parametrize(
    "header", ["time,open,high,low,close", "time,SR3Z6 open,SR3Z6 high,SR3Z6 low,SR3Z6 close"]
)
def test_a_bar_is_not_known_before_its_end(load, header):
    text = bars("2024-03-05T14:30Z", "2024-03-05T14:31Z", "2024-03-05T14:35Z", header=header)

    def minutes(**flags):
        return [time[14:16] for time in load(text, "SR3Z6.csv", **flags).times]

    assert minutes() == ["31", "32", "36"]
    assert minutes(stamped="end") == ["30", "31", "35"]
    assert minutes(bar_ns=120 * 10**9) == ["32", "33", "37"]


def test_a_lone_bar_needs_its_length(load):
    with pytest.raises(DataError, match="--bar"):
        load(bars("2024-03-05T14:30Z"), "SR3Z6.csv")


def test_daily_bars_last_a_day_across_a_change_of_the_clocks(load):
    text = bars("2024-03-07 00:00-05:00", "2024-03-08 00:00-05:00", "2024-03-11 00:00-04:00")
    assert days(load(text, "SR3Z6.csv")) == ["2024-03-08", "2024-03-09", "2024-03-12"]


def test_weekly_bars_dated_by_monday_end_on_friday(load):
    text = bars("2024-01-08", "2024-01-16", "2024-01-22")
    assert days(load(text, "SR3Z6.csv")) == ["2024-01-12", "2024-01-19", "2024-01-26"]
    assert days(load(text, "SR3Z6.csv", stamped="end"))[0] == "2024-01-08"


def test_the_cme_break_shows_bars_that_are_stamped_at_their_end(load):
    stamps = [f"2024-03-05T{clock}Z" for clock in ("21:59", "22:00", "23:01", "23:02")]
    assert load(bars(*stamps), "6EH4.csv").times[0] == "2024-03-05T21:59:00Z"


def test_a_few_monthly_bars_with_a_zone_are_not_taken_for_daily_ones(load):
    text = bars(*(f"2024-0{month}-01 00:00+00:00" for month in (1, 2, 3, 4)))
    assert days(load(text, "SR3Z6.csv")) == ["2024-02-01", "2024-03-03", "2024-04-01", "2024-05-02"]


def test_bloombergs_count_of_events_marks_bars_that_have_no_open(load):
    text = "time,close,numEvents\n2023-06-14 13:00:00,94.8,2\n2023-06-14 13:05:00,94.81,2\n"
    assert load(text, symbol="SFRH4").times == ["2023-06-14T13:05:00Z", "2023-06-14T13:10:00Z"]


@pytest.mark.parametrize("chunk_bytes", [256, 1 << 22])
@pytest.mark.parametrize(
    ("others", "apart"),
    [(stamps("10min"), "10m"), (stamps("1h", start="2024-03-05T14:00"), "1h")],
)
def test_bars_of_two_lengths_in_one_file_are_refused(load, monkeypatch, chunk_bytes, others, apart):
    monkeypatch.setattr(decoding, "CHUNK_BYTES", chunk_bytes)
    text = table("time,symbol,open,close", "95.4,95.5", SR3Z6=stamps("1min", 60), ERZ6=others)
    with pytest.raises(DataError, match=f"1m bars, but those of ERZ2026 are {apart} apart.*--bar"):
        load(text)
    assert len(load(text, bar_ns=60 * 10**9).ticks) == len(load(text, stamped="end").ticks) == 72


@pytest.mark.parametrize(
    ("header", "row", "minute", "hour"),
    [
        ("ts_event,rtype,symbol,close", "{time},{kind},SR3Z6,95.5", "33", "34"),
        ("#RIC,Date-Time,Type,Last", "FEIZ6,{time},{kind},95.5", "Intraday 1Min", "Intraday 1Hour"),
    ],
)
def test_bars_that_a_vendor_marks_as_another_length_are_skipped(load, header, row, minute, hour):
    rows = [row.format(time="2024-03-05T14:00:00Z", kind=kind) for kind in (minute, hour)]
    read = load("\n".join([header, *rows]))
    assert read.times == ["2024-03-05T14:01:00Z"]
    assert [(reason, name.endswith(hour)) for reason, name in read.skipped] == [
        ("other kind of row", True)
    ]


def test_long_bars_with_many_gaps_among_short_ones_are_refused(load):
    hours = np.array(stamps("1h", 200))[np.cumsum(np.tile([1, 2, 3], 15))]
    text = table("time,symbol,open,close", "95.4,95.5", SR3Z6=stamps("1min", 600), ERZ6=list(hours))
    with pytest.raises(DataError, match="1m bars, but those of ERZ2026 are 1h apart"):
        load(text)


@pytest.mark.parametrize("chunk_bytes", [1000, 1 << 22])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("usual", "between"), [("1min", "1h"), ("1h", "1min")])
def test_bars_that_change_length_midway_are_refused(
    load, monkeypatch, chunk_bytes, order, usual, between
):
    monkeypatch.setattr(decoding, "CHUNK_BYTES", chunk_bytes)
    times = [
        *stamps(usual, 600, start="2024-01-02T00:00"),
        *stamps(between, 128, start="2024-02-05T00:00"),
        *stamps(usual, 600, start="2024-03-05T00:00"),
    ]
    text = table("time,symbol,open,close", "95.4,95.5", SR3Z6=times[::order])
    with pytest.raises(DataError, match=r"show (1m|1h) bars, but those of SR3Z2026 are (?!\1)"):
        load(text)


def test_a_quiet_contract_among_busy_ones_has_their_length_of_bar(load):
    minutes, random = stamps("1min", 600), np.random.default_rng(0)
    quiet = {
        f"SR3Z{30 + at}": sorted(random.choice(minutes, count, replace=False))
        for at, count in enumerate([3, 6, 10, 30, 100, 300] * 5)
    }
    read = load(table("time,symbol,open,close", "95.4,95.5", SR3Z6=minutes, **quiet))
    assert "1m bars move" in read.notes


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time,symbol,price", "95.5"),
        ("timestamp,ticker,close", "95.5"),
        ("timestamp,ticker,bid close,ask close", "95.5,95.505"),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_evenly_spaced_closes_are_said_to_stay_at_their_stamps(load, header, row, order):
    two_days = stamps("5min") + stamps("5min", start="2024-03-06T14:30")
    text = table(header, row, SR3Z6=two_days[::order], ERZ6=two_days[::order])
    read = load(text)
    assert read.times[0] == "2024-03-05T14:30:00Z"
    assert "prices 5m apart are taken as known at their stamps" in read.notes
    assert "--stamped start" in read.notes
    for stamped, first in (("start", "14:35"), ("end", "14:30")):
        read = load(text, stamped=stamped)
        assert read.times[0] == f"2024-03-05T{first}:00Z"
        assert "--stamped" not in read.notes


def trades(mean_seconds):
    """Stamped to the second, as a terminal has them."""
    seconds = np.random.default_rng(1).exponential(mean_seconds, 400).cumsum()
    return pd.to_datetime(1_709_649_000 + seconds.astype(int), unit="s").strftime("%FT%TZ")


@pytest.mark.parametrize(
    ("header", "row", "times"),
    [
        *(("time,symbol,price", "95.5", trades(seconds)) for seconds in (0.2, 1, 2, 30)),
        ("time,symbol,price", "95.5", stamps("1D", 4)),
        ("time,symbol,close", "95.5", [stamp[:10] for stamp in stamps("1D", 4)]),
        ("time,symbol,bid,ask", "95.5,95.505", stamps("5min")),
    ],
)
def test_ticks_quotes_and_daily_closes_are_not_suspected_of_being_bars(load, header, row, times):
    read = load(table(header, row, SR3Z6=times))
    assert len(read.ticks) == len(times)
    assert "--stamped" not in read.notes + read.warnings
