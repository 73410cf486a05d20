"""The spot rates and FX curves of one moment. All is built on demand."""

from collections.abc import Mapping
from datetime import date

from rates.curves import CurveName
from rates.dates.value_dates import Currency, fx_spot_date
from rates.instruments import FxSpot, Instrument
from rates.instruments.fx import pair_currencies
from scanner.market.fx_curve import FxCurve, Weights, futures_curve, points_curve
from scanner.market.rate_curves import RateCurves
from scanner.settings import Settings


class FxRates:
    """Gives spot and forward rates. `ids` has every instrument that was ever quoted."""

    def __init__(
        self, rates: RateCurves, ids: Mapping[Instrument, int], settings: Settings
    ) -> None:
        self._rates, self._board, self._ids, self._settings = rates, rates.board, ids, settings
        self._points: dict[str, FxCurve] = {}

    def points(self, pair: str) -> FxCurve:
        """Return a pair's curve of spot and forward points."""
        if pair not in self._points:
            self._points[pair] = points_curve(pair, self._board, self._settings)
        return self._points[pair]

    def rate(self, weights: Weights) -> float:
        return sum(weight * self._board.mark(quote) for quote, weight in weights.items())

    def money_curves(self, pair: str) -> dict[Currency, CurveName]:
        """Return the money curve of a pair's quote currency and of its base currency."""
        return {each: self._rates.money_curve(each) for each in pair_currencies(pair)[::-1]}

    def spot(self, pair: str) -> float:
        """Return spot, the nearest future brought back to spot, or else the last spot, if any."""
        if (quote := FxSpot(pair)) in self._board.listed:
            return self._board.mark(quote)
        futures = futures_curve(pair, self._board.listed, lambda _: 1.0)
        if not futures.days:
            return float(self._board.quotes["mark"][self._ids.get(quote, -1)])
        return self.rate(futures.nodes[0]) / self.over_spot(pair, date.fromordinal(futures.days[0]))

    def over_spot(self, pair: str, value_date: date) -> float:
        """Return a forward rate over spot, by covered interest parity with no basis."""
        names, spot_date = self.money_curves(pair), fx_spot_date(self._board.day, pair)
        base, quote = (self._rates.curves(names[each]).forward for each in pair_currencies(pair))
        return (base.discount(value_date) / base.discount(spot_date)) / (
            quote.discount(value_date) / quote.discount(spot_date)
        )
