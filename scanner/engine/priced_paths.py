"""The path of each index that the book's latest quotes price, meeting by meeting."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from rates.curves import CurveName, curve_of
from rates.curves.fit import CurveFit
from rates.curves.priced_path import PricedPath, priced_path
from rates.curves.selection import wanted_quotes
from rates.dates.instants import trade_date
from rates.errors import DataError, UsageError
from rates.instruments import Instrument
from scanner.market.book import Fixing, QuoteCache
from scanner.market.fits import Fitter, MarketBoard
from scanner.market.policies import full_policy, schedule_note
from scanner.market.rate_curves import RateCurves
from scanner.valuation.valuer import Valuer


class IndexPath(NamedTuple):
    """Holds an index's priced path at `time_ns`, when its latest quote came."""

    rate_index: str
    time_ns: int
    path: PricedPath
    notes: list[str]


def index_path(name: CurveName, valuer: Valuer) -> IndexPath:
    """Return a curve's path, from the quotes of the latest trade date on which it had any.

    Raises:
        DataError: It has no quotes but fixings, or no path fits them.
    """
    book, index = valuer.book, name.rate_index
    assert index
    times_ns = _quote_times_ns(book, name)
    dealable_ns = [time_ns for each, time_ns in times_ns.items() if not isinstance(each, Fixing)]
    if not dealable_ns:
        wanted = wanted_quotes(name, futures=True)
        raise DataError(f"There are no quotes for the {index} curve. Ingest some such as {wanted}.")
    latest_ns = max(dealable_ns)
    day, now_ns = trade_date(latest_ns), max(valuer.log.now_ns, latest_ns)
    fit = _fit(name, valuer, latest_ns, now_ns)
    policy = full_policy(name, valuer.settings, now_ns)
    path = priced_path(fit, policy)
    notes = [schedule_note(name, policy, path.days[-1])]
    if policy.meetings and not policy.steps_from(day):
        notes = [f"No meetings are known before {policy.meetings[0].decision}, so it is smooth."]
    return IndexPath(index, latest_ns, path, list(filter(None, notes)))


def _fit(name: CurveName, valuer: Valuer, latest_ns: int, now_ns: int) -> CurveFit:
    """Fit a curve as the books do, but on the day of `latest_ns`.

    The valuer is left unchanged, because the live screen asks at times that no replay repeats.
    """
    book, models = valuer.book, valuer.models
    listed, estimates = book.listed(latest_ns, "mark_ns"), models.known_before(latest_ns)
    board = MarketBoard(
        now_ns, trade_date(latest_ns), book.quotes, listed, estimates, models.learnt
    )
    fitter, overnight = Fitter(valuer.settings, valuer.fixings.captured), None
    if not name.is_overnight:
        with suppress(DataError):
            overnight = fitter.fit(board, CurveName.of(name.currency, overnight=True), listed)
    caught_up = RateCurves(board, valuer.basis_histories, valuer).caught_up
    return fitter.fit(board, name, listed, overnight, caught_up)


def overnight_paths(valuer: Valuer) -> Iterator[IndexPath]:
    """Yield the path of each overnight index that is quoted, and has meetings to step on."""
    listed = valuer.book.listed(valuer.log.now_ns, "mark_ns")
    names = {curve_of(each) for each in listed if not isinstance(each, Fixing)}
    for name in sorted(name for name in names if name and name.is_overnight):
        with suppress(DataError, UsageError):  # `stirscan curve` says why.
            if (found := index_path(name, valuer)).path.meetings:
                yield found


def record_paths(valuer: Valuer) -> None:
    """Store each overnight index's last path with the run, for its report."""
    for index, _, path, _ in overnight_paths(valuer):
        meetings = {meeting.effective: meeting for meeting in path.meetings}
        for day, rate in zip(path.days, path.rates, strict=True):
            meeting = meetings.get(day)
            priced = {
                name: getattr(meeting, name, None) for name in ("decision", "step_bp", "error_bp")
            }
            valuer.log.add("curves", {"rate_index": index, "day": day, "rate": rate} | priced)


def _quote_times_ns(book: QuoteCache, name: CurveName) -> dict[Instrument, int]:
    times_ns = book.quotes["mark_ns"].tolist()
    return {
        instrument: times_ns[index]
        for instrument, index in sorted(book.ids.items(), key=lambda item: item[0].symbol)
        if curve_of(instrument) is name and times_ns[index] > 0
    }
