"""What the closes teach the scanners, which is the same with or without a strategy."""

from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import date
from functools import lru_cache

from rates.curves import CurveName
from rates.curves.learning import Learnt
from rates.dates.instants import trade_date
from rates.errors import DataError, UsageError
from rates.instruments import FxForward, Instrument, RateFuture
from scanner.log import RunLog
from scanner.market.book import Fixing, QuoteCache
from scanner.market.fits import Fitter, MarketBoard, by_curve, is_forward_quote
from scanner.market.fx_curve import points_curve
from scanner.market.models import Models
from scanner.settings import Settings

# A joint fit costs more than all the rest of a day's scan, and its errors last for weeks.
_DAILY_CLOSES, _LATER_EVERY = 30, 10


@lru_cache(maxsize=1)
def _can_teach(instruments: tuple[Instrument, ...]) -> bool:
    return any(isinstance(each, RateFuture | FxForward) for each in instruments)


class ScannerLessons:
    """Learns the FX curves, and the rate curves that have both futures and forward quotes."""

    def __init__(
        self,
        book: QuoteCache,
        models: Models,
        settings: Settings,
        log: RunLog,
        fixings: Callable[[Fixing], Mapping[date, float]],
    ) -> None:
        self._book, self._models, self._settings, self._log = book, models, settings, log
        self._fitter = Fitter(settings, fixings)
        self._unlearnt: Counter[CurveName] = Counter()  # The closes since each curve's last lesson.
        self._listed: Mapping[Instrument, int] = {}
        self._with_basis: dict[CurveName, list[Instrument]] = {}  # Each one's quotes but fixings.
        self._points: list[FxForward] = []

    def learn_from_close(self) -> None:
        """Take in the day's last quotes. The books share what is learnt of the FX curves."""
        book, models, day = self._book, self._models, trade_date(self._log.now_ns)
        if not _can_teach(tuple(book.instruments)):
            return
        tick_ns = max(book.quotes["time_ns"].tolist())
        self._sort(listed := book.listed(tick_ns, "mark_ns"))
        estimates = models.known_before(tick_ns)
        board = MarketBoard(tick_ns, day, book.quotes, listed, estimates, models.scanners_learnt)
        firsts = models.first.scanners_learnt if models.first else {}  # It has had this close.
        learnt: dict[str, Learnt] = {
            pair: firsts[pair] if models.first else points_curve(pair, board, self._settings).learnt
            for pair in {each.pair for each in self._points if board.is_todays(each)}
        }
        models.learnt = {**models.learnt, **learnt}
        for name, quotes in self._with_basis.items():
            if models.shares(name.currency):
                learnt |= {name: firsts[name]} if name in firsts else {}
            elif any(map(board.is_todays, quotes)):
                self._unlearnt[name] += 1
                past = board.learnt.get(name, Learnt())
                is_due = past.closes < _DAILY_CLOSES or self._unlearnt[name] >= _LATER_EVERY
                if is_due and (latest := self._lesson(board, name)):
                    closes = min(self._unlearnt.pop(name), _LATER_EVERY if past.closes else 1)
                    learnt[name] = past.repeating(latest, closes)
        models.scanners_learnt = {**board.learnt, **learnt}

    def _sort(self, listed: Mapping[Instrument, int]) -> None:
        if listed is not self._listed:
            self._listed = listed
            self._points = [each for each in listed if isinstance(each, FxForward)]
            self._with_basis = {
                name: [each for each in own if not isinstance(each, Fixing)]
                for name, own in by_curve(listed).items()
                if any(isinstance(each, RateFuture) for each in own)
                and any(map(is_forward_quote, own))
            }

    def _lesson(self, board: MarketBoard, name: CurveName) -> Learnt | None:
        """Return what is known after the joint fit of this close, or None if no curve fits it."""
        ois, overnight = CurveName.of(name.currency, overnight=True), None
        if name is CurveName.of(name.currency, overnight=False) and ois in by_curve(board.listed):
            with suppress(DataError, UsageError):
                overnight = self._fitter.fit(board, ois, board.listed)
        try:
            return self._fitter.fit(board, name, board.listed, overnight).learnt
        except (DataError, UsageError) as error:
            self._log.warn(str(error))
            return None
