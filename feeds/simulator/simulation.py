"""A simulated market as a repeatable stream of tick batches."""

import math
from collections.abc import Iterator
from datetime import date

import numpy as np
import pyarrow as pa

from feeds.simulator import timeline
from feeds.simulator.curve import model_years
from feeds.simulator.fixings import FixingBasis, fixing_schedules
from feeds.simulator.gaps import PlantedGap, apply_gaps, plan_gaps
from feeds.simulator.markets import NEVER_NS, BoardTerms, build_board
from feeds.simulator.model import RateProcess
from feeds.simulator.path import Path
from feeds.simulator.policy import Span
from feeds.simulator.quoting import Quotes, Ticks, in_time_order
from feeds.simulator.settings import SimulationSettings
from feeds.simulator.trades import TradeFlow, trade_symbols
from rates.dates.instants import SECOND_NS, midnight_ns
from rates.dates.value_dates import Currency
from rates.errors import UsageError
from rates.instruments.futures import EURODOLLAR_CONVERSION_DATE
from rates.ticks import TICK_SCHEMA

# Separate random streams: a change in how prices are quoted leaves the path as it is.
_PATH, _STEPS, _QUOTES, _GAPS, _TRADES = range(5)
_STRIKE_STEP = 0.25


class Simulation:
    """Generates the ticks of a simulated market.

    `symbols` is the dictionary of every batch. `start_ns` is the time of the first quote, which is
    the model's time 0. Only the past fixings that a monthly future needs come before that day.
    """

    def __init__(self, settings: SimulationSettings) -> None:
        self.settings = settings
        self.days = days = timeline.trading_days(settings.or_era("start"), settings.days)
        if settings.era == "libor" and days[-1] >= EURODOLLAR_CONVERSION_DATE:
            raise UsageError(
                f"Eurodollars ended on {EURODOLLAR_CONVERSION_DATE}, and this simulation runs to "
                f"{days[-1]}. Choose an earlier start, fewer days or the sofr era."
            )
        self.start_ns = (timeline.mark_ns if settings.daily else timeline.open_ns)(days[0])
        self.end_ns = timeline.close_ns(days[-1])
        self._model = RateProcess(settings, Span(self.start_ns, self.end_ns))
        naive = settings.world == "naive"
        strikes = map(self._strikes, (Currency.USD, Currency.EUR)) if settings.has_options else ()
        terms = BoardTerms(settings.era, settings.quarterlies, settings.monthlies, naive, *strikes)
        self._board = build_board(terms, settings.quoted, days)
        self._schedules = fixing_schedules(settings, days[0], days[-1])
        self._published = self._schedules if "fixings" in settings.quoted else []
        self.symbols = [*self._board.symbols, *(each.fixing.symbol for each in self._published)]
        self.symbols += trade_symbols(self.symbols) if settings.trades else []
        self.planted: list[PlantedGap] = []
        if settings.planted_per_day:
            self.planted = plan_gaps(settings, terms, days, self._random(_GAPS))

    def discount_factor(self, day: date, currency: Currency = Currency.USD) -> float:
        """Return the true value at `start_ns` of 1 paid on `day`, which every world shares."""
        if currency not in self._model.rates:
            raise UsageError(f"This simulation has no {currency} market.")
        rate = self._model.rates[currency]
        years = model_years(np.array(midnight_ns(day)), self.start_ns)
        return math.exp(rate.initial_log_discount(years))

    def batches(self) -> Iterator[pa.RecordBatch]:
        """Yield the ticks in time order. Every call gives the same ticks."""
        if not self.settings.trades:
            return self._quotes()
        flow = TradeFlow(self.symbols, self.settings.uninformed_trades, self._random(_TRADES))
        return map(flow.added_to, self._quotes())

    def _quotes(self) -> Iterator[pa.RecordBatch]:
        settings, random = self.settings, self._random(_QUOTES)
        dictionary = pa.array(self.symbols, pa.string())
        path = Path(
            self._model,
            self.start_ns,
            self.end_ns,
            self._schedules,
            FixingBasis.of(settings, self.start_ns, self._model.rates[Currency.USD].turns),
            self._random(_PATH),
            round_fixings=not settings.frictionless,
        )
        ticks_owed = 0.0
        for steps in timeline.in_chunks(self._steps()):
            after_ns = path.reached_ns
            values = self._board.fair(path.advance(steps.time_ns))
            apply_gaps(self.planted, self._board, steps, values)
            quotes = Quotes(self._board, steps, values, frictionless=settings.frictionless)
            forced = quotes.at_steps()
            parts = [*self._fixings(path, after_ns), forced]
            ticks_owed += steps.ticks.sum() - sum(len(part.time_ns) for part in parts)
            if settings.daily:
                parts.append(forced._replace(time_ns=forced.time_ns + SECOND_NS))
            elif ticks_owed >= 1:
                parts.append(quotes.between_steps(int(ticks_owed), random))
                ticks_owed %= 1
            yield _record_batch(in_time_order(parts), dictionary, random)

    def _strikes(self, currency: Currency) -> tuple[float, ...]:
        """Return the options' strikes, which are centred on the first day's strip."""
        years, count = self.settings.quarterlies / 4, self.settings.strikes
        rate = -float(self._model.rates[currency].initial_log_discount(np.array(years))) / years
        lowest = round((100 - 100 * rate) / _STRIKE_STEP) - count // 2
        return tuple(_STRIKE_STEP * step for step in range(lowest, lowest + count))

    def _random(self, stream: int) -> np.random.Generator:
        return np.random.default_rng([stream, self.settings.seed])

    def _steps(self) -> Iterator[timeline.Steps]:
        if self.settings.daily:
            return iter([timeline.daily_steps(self.days)])
        stops_ns = np.unique(self._board.stop_ns)
        gaps_ns = [(gap.start_ns, gap.end_ns) for gap in self.planted]
        events_ns = [
            stops_ns[stops_ns < NEVER_NS] - SECOND_NS,  # A future's last quote meets its fixing.
            np.array(gaps_ns, dtype=np.int64).ravel(),
            *(each.published_ns for each in self._published),
        ]
        return timeline.intraday_steps(
            self.days,
            np.unique(np.concatenate(events_ns)),
            # A large board is often too much for heartbeats, and stale quotes would split a gap.
            gaps_ns if self.settings.has_sofr_era_markets or self.settings.has_options else (),
            self.settings.ticks / len(self.days),
            self._board.instrument.shape[1],
            self._random(_STEPS),
        )

    def _fixings(self, path: Path, after_ns: int) -> Iterator[Ticks]:
        for number, schedule in enumerate(self._published, start=len(self._board.symbols)):
            due = schedule.between(schedule.published_ns, after_ns, path.reached_ns)
            percent = path.fixings_percent[due.fixing][due.known_ns]
            zeros = np.zeros_like(due.published_ns)
            yield Ticks(due.published_ns, zeros + number, percent, percent, zeros)


def _record_batch(
    ticks: Ticks, dictionary: pa.Array, random: np.random.Generator
) -> pa.RecordBatch:
    sizes = np.ceil(ticks.depth * random.uniform(0.2, 1.8, (2, len(ticks.depth))))
    columns = [
        pa.array(ticks.time_ns),
        pa.DictionaryArray.from_arrays(ticks.instrument.astype(np.int32), dictionary),
        pa.array(ticks.bid),
        pa.array(ticks.ask),
        *(pa.array(side, mask=ticks.depth == 0) for side in sizes),
    ]
    return pa.RecordBatch.from_arrays(columns, schema=TICK_SCHEMA)
