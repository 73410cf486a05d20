"""The marks of listed options, from their own premiums or from a volatility and their future."""

import math
from datetime import date, time
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from rates.curves.interpolation import Floats
from rates.dates.instants import DAY_NS, FX_ROLL, HOUR_NS, NEW_YORK, local_ns, trade_date
from rates.instruments import ListedOption, RateFuture
from rates.pricing.listed_options import Greeks, implied_sigmas, option_greeks
from rates.pricing.option_chains import SESSION_NS, Chains, Premium, fit_chains, strip_rate
from scanner.kernel.layout import LONG_AGO_NS, Records
from scanner.market.book import QuoteCache, listed_of
from scanner.market.fits import MarketBoard

Series = tuple[RateFuture, date]  # The options on one future with one expiry.

_SAME_DAY_NS = 12 * HOUR_NS
_TELLING_TIME_VALUE = 0.01  # In the money, rounding hides the volatility of a smaller one.
# The shares by which a volatility that is not today's own may be off, 19 times in 20.
_SMILE_RISK, _OLD_RISK, _OTHER_SMILE_RISK, _MODEL_RISK = 0.03, 0.1, 0.25, 0.5

_SEEN = np.dtype(
    [
        ("id", "i8"),
        ("future_id", "i8"),
        ("expires_ns", "i8"),
        ("last_close_ns", "i8"),
        ("paired_ns", "i8"),  # The time of the premium that `paired_price` goes with.
        ("paired_price", "f8"),
        ("final_ns", "i8"),
        ("final_price", "f8"),  # The future's, as near to the expiry as is known.
    ]
)


class OptionModel(NamedTuple):
    """Holds the inputs that turn a future's price into an option's mark.

    Attributes:
        sigma: The normal volatility.
        rate: The continuous rate that the premium forgoes.
        residual: The mark less the model's premium, as where a premium has no time value.
        risk_share: The share by which `sigma` may be off, which is 0 for a quote of today.
    """

    sigma: float
    rate: float
    residual: float = 0.0
    risk_share: float = 0.0

    def greeks(self, option: ListedOption, future: Floats | float, time_ns: int) -> Greeks:
        return option_greeks(
            future,
            option.strike,
            option.years_left(time_ns),
            self.sigma,
            put=option.is_put,
            rate=self.rate,
            american=option.is_american,
        )


class OptionHistory:
    """Remembers each option's futures price at the option's last quote, and at its expiry."""

    def __init__(self, book: QuoteCache) -> None:
        self._book, self._known = book, 0
        self.places: dict[ListedOption, int] = {}  # In `seen`.
        self.series: dict[Series, list[ListedOption]] = {}
        self.seen: Records = np.zeros(0, _SEEN)
        self.capture()

    def follow(self, option: ListedOption) -> None:
        """Start following an option, even if the option is never quoted."""
        if option not in self.places:
            self._add([option])
            self.capture()

    def capture(self) -> None:
        """Copy the futures' prices from the book. Call this within an hour of any tick."""
        book = self._book
        if self._known < len(book.instruments):
            new, self._known = book.instruments[self._known :], len(book.instruments)
            self._add([each for each in new if isinstance(each, ListedOption)])
        if not self.places:
            return
        seen, times_ns = self.seen.copy(), book.quotes["mark_ns"]
        own_ns, future_ns = times_ns[seen["id"]], times_ns[seen["future_id"]]
        prices, apart_ns = book.quotes["mark"][seen["future_id"]], np.abs(future_ns - own_ns)
        is_paired = apart_ns <= book.quotes["max_age_ns"][seen["id"]]
        is_paired |= (apart_ns < _SAME_DAY_NS) & (seen["paired_ns"] != own_ns)
        np.copyto(seen["paired_ns"], own_ns, where=is_paired)
        np.copyto(seen["paired_price"], prices, where=is_paired)
        # A close of the last day is nearer to the expiry than one of the day before.
        lacks_last_day = seen["final_ns"] <= seen["last_close_ns"] - DAY_NS
        is_final = future_ns <= np.where(lacks_last_day, seen["last_close_ns"], seen["expires_ns"])
        np.copyto(seen["final_ns"], future_ns, where=is_final)
        np.copyto(seen["final_price"], prices, where=is_final)
        self.seen = seen

    def expiry_clocks(self) -> list[tuple[time, ZoneInfo]]:
        """Return the times of day at which the options so far expire."""
        specs = (options[0].option_spec for options in self.series.values())
        clocks = sorted({(spec.last_trade, spec.zone) for spec in specs})
        return [(clock, ZoneInfo(zone)) for clock, zone in clocks]

    def price_at_expiry(self, option: ListedOption) -> tuple[float, date]:
        """Return the future's last price by an option's expiry, or NaN, and the price's date.

        The date is a trade date.
        """
        seen = self.seen[self.places[option]]
        price = float(seen["final_price"])
        return price, date.min if math.isnan(price) else trade_date(int(seen["final_ns"]))

    def _add(self, options: list[ListedOption]) -> None:
        rows = []
        for option in (each for each in options if each not in self.places):
            self.places[option] = len(self.places)
            self.series.setdefault((option.future, option.expiry), []).append(option)
            times_ns = option.last_trade_ns, local_ns(option.expiry, FX_ROLL, NEW_YORK)
            rows.append((-1, -1, *times_ns, LONG_AGO_NS, math.nan, LONG_AGO_NS, math.nan))
        self.seen, ids = np.append(self.seen, np.array(rows, _SEEN)), self._book.ids
        self.seen["id"] = [ids.get(each, -1) for each in self.places]
        self.seen["future_id"] = [ids.get(each.future, -1) for each in self.places]


class OptionMarks:
    """Gives the model of any listed option at one moment, worked out when first asked for."""

    def __init__(self, history: OptionHistory, board: MarketBoard) -> None:
        self._history, self._seen, self._board = history, history.seen, board
        self.time_ns = board.time_ns
        self._models: dict[ListedOption, OptionModel] = {}
        self._rates: dict[tuple[str, int], float] = {}
        self._chains: dict[Series, Chains] = {}

    def future_price(self, option: ListedOption) -> float:
        """Return the last mark of an option's future, or NaN if the future was never marked."""
        return self._mark(int(self._history.seen["future_id"][self._history.places[option]]))[0]

    def model(self, option: ListedOption) -> OptionModel:
        if option not in self._models:
            self._models[option] = self._model(option)
        return self._models[option]

    def premium(self, option: ListedOption) -> Premium | None:
        """Return an option's last sound mid with the future's price at that time, or None."""
        if (place := self._history.places.get(option)) is None:
            return None
        seen = (self._seen if place < len(self._seen) else self._history.seen)[place]
        mid, time_ns = self._mark(index := int(seen["id"]))
        if math.isnan(mid):
            return None
        price = seen["paired_price"] if seen["paired_ns"] == time_ns else self.future_price(option)
        quote = self._board.quotes[index]
        half_spread = quote["half_spread"] if quote["ask"] > quote["bid"] else 0.0
        return Premium(mid, float(price), time_ns, float(half_spread))

    def rate(self, option: ListedOption) -> float:
        """Return the continuous rate that an option's premium forgoes until expiry."""
        if (key := (option.root, option.last_trade_ns)) not in self._rates:
            board = self._board
            prices = {each: board.mark(each) for each in listed_of(RateFuture, board.listed)}
            self._rates[key] = financing_rate(option, prices, board.time_ns)
        return self._rates[key]

    def smile_sigma(self, option: ListedOption) -> tuple[float, float]:
        """Return an option's volatility on its own smile or the nearest smile, and the error.

        The error is the share by which the volatility may be off. With no smile, both are NaN.
        """

        def distance(series: Series) -> int:
            future, expiry = series
            apart = abs(future.period.start - option.future.period.start)
            return (apart + abs(expiry - option.expiry)).days

        others = (each for each in self._history.series if each[0].currency is option.currency)
        for series in sorted(others, key=lambda each: (distance(each), each[0].symbol, each[1])):
            if series[1] >= self._board.day and (chains := self.chains(series)).smiles:
                risk_share = _OTHER_SMILE_RISK if distance(series) else _SMILE_RISK
                return chains.sigma(option, self.future_price(option)), risk_share
        return math.nan, math.nan

    def chains(self, series: Series) -> Chains:
        """Return the smile of one expiry, from the premiums of that expiry's last session."""
        if series not in self._chains:
            listed = (each for each in self._history.series[series] if each in self._board.listed)
            premiums = {each: premium for each in listed if (premium := self.premium(each))}
            self._chains[series] = fit_chains(premiums, {}, self.rate)
        return self._chains[series]

    def at_the_money(self) -> dict[Series, float]:
        """Return each expiry's volatility at the strike nearest the money that is quoted today."""
        found = {}
        for series, options in self._history.series.items():
            if series[1] <= self._board.day or math.isnan(price := self.future_price(options[0])):
                continue
            listed = (each for each in options if each in self._board.listed)
            nearest = min(listed, key=lambda o: (abs(o.strike - price), o.symbol), default=None)
            if (
                nearest
                and self._board.is_todays(nearest)
                and (sigma := self._own_sigma(nearest)) > 0
            ):
                found[series] = sigma
        return found

    def _model(self, option: ListedOption) -> OptionModel:
        rate, premium = self.rate(option), self.premium(option)
        if premium and not self._is_overtaken(option, premium):
            sigma = self._quoted_sigma(option, premium)
            risk_share = 0.0 if trade_date(premium.time_ns) == self._board.day else _OLD_RISK
            model = OptionModel(sigma if sigma > 0 else self._other_sigma(option)[0], rate)
            own = model.greeks(option, premium.future_price, self._time_of(premium)).premium
            return model._replace(residual=premium.mid - float(own), risk_share=risk_share)
        sigma, risk_share = self._other_sigma(option)
        return OptionModel(sigma, rate, 0.0, risk_share)

    def _is_overtaken(self, option: ListedOption, premium: Premium) -> bool:
        """Return whether the expiry has a smile from a later day than the option's own quote."""
        if self._board.time_ns - premium.time_ns < SESSION_NS:
            return False
        smile = self.chains(series := (option.future, option.expiry)).smiles.get(series)
        return bool(smile and smile.time_ns - premium.time_ns >= SESSION_NS)

    def _quoted_sigma(self, option: ListedOption, premium: Premium) -> float:
        """Return an option's own volatility, or that of the opposite option at the same strike.

        The opposite option is used where an option in the money has too little time value.
        """
        gain = option.intrinsic(premium.future_price)
        if gain and premium.mid - gain < _TELLING_TIME_VALUE:
            twin = ListedOption(option.future, option.expiry, not option.is_put, option.strike)
            if twin in self._board.listed and (sigma := self._own_sigma(twin)) > 0:
                return sigma
        return self._own_sigma(option)

    def _own_sigma(self, option: ListedOption) -> float:
        premium = self.premium(option)
        assert premium
        sigma = implied_sigmas(
            premium.mid,
            premium.future_price,
            option.strike,
            option.years_left(self._time_of(premium)),
            put=option.is_put,
            rate=self.rate(option),
            american=option.is_american,
        )
        return float(sigma)

    def _other_sigma(self, option: ListedOption) -> tuple[float, float]:
        sigma, risk_share = self.smile_sigma(option)
        if sigma > 0:
            return sigma, risk_share
        return self._board.estimates[option.currency].sigma, _MODEL_RISK

    def _time_of(self, premium: Premium) -> int:
        """Return the time as of which to read a premium.

        Today's premium is read as of now. An older premium is read as of its own time, and decays.
        """
        is_todays = trade_date(premium.time_ns) == self._board.day
        return self._board.time_ns if is_todays else premium.time_ns

    def _mark(self, index: int) -> tuple[float, int]:
        quotes = self._board.quotes
        index = index if index < len(quotes) else -1  # The instrument came after this moment.
        return float(quotes["mark"][index]), int(quotes["mark_ns"][index])


def financing_rate(option: ListedOption, prices: dict[RateFuture, float], time_ns: int) -> float:
    """Return the rate that a premium forgoes until expiry, along the futures of its root."""
    strip = [(future, price) for future, price in prices.items() if future.root == option.root]
    if not (option.paid_upfront and strip):
        return 0.0
    return strip_rate(strip, time_ns, option.years_left(time_ns))
