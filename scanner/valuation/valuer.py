"""Makes scenes, and keeps what outlasts one: fixings, curve layouts and the last good curves."""

import math
import statistics
from collections import deque
from datetime import date, timedelta
from weakref import WeakValueDictionary

from rates.curves import CurveBuilder, CurveName, FittedCurve, curve_of
from rates.dates.instants import trade_date
from rates.dates.value_dates import Currency, Period
from rates.errors import DataError, UsageError
from rates.instruments import Instrument, OvernightFixing, RateFuture, TermFixing
from scanner.log import RunLog
from scanner.market.book import Book, Fixing
from scanner.market.models import Models
from scanner.settings import Settings
from scanner.valuation.factors import LIBOR_12M, Curves
from scanner.valuation.fixings import Fixings
from scanner.valuation.pricers.base import Pricer
from scanner.valuation.pricers.choice import make_pricer
from scanner.valuation.scene import Scene
from strategies.products import Product

# A fixing is hours older than the curve, so one day's tenor basis is noisy.
_TENOR_BASIS_DAYS = 20
_FEWEST_TENOR_BASIS_DAYS = 5
_NO_FORWARD = RateFuture | Fixing  # Quotes from which no forward rate can be dealt.
_FUNDING_CURVES = {
    Currency.USD: (CurveName.USD_OVERNIGHT, CurveName.TREASURY, CurveName.USD_TERM),
    Currency.EUR: (CurveName.EUR_OVERNIGHT, CurveName.EUR_TERM),
}


class Valuer:
    def __init__(self, book: Book, models: Models, settings: Settings, log: RunLog) -> None:
        self.book, self.settings, self.log = book, settings, log
        self._models = models
        self.fixings = Fixings(book, log, self._estimate_fixing)
        self._scene: Scene | None = None
        self._scene_asked_ns = -1
        self._builders: dict[CurveName, tuple[date, list[Instrument], CurveBuilder]] = {}
        self._last_good: dict[CurveName, Curves] = {}
        self._last_spot = math.nan
        # A pricer lives as long as a position or a scene's mark holds it.
        self._pricers: WeakValueDictionary[Product, Pricer] = WeakValueDictionary()
        self._tenor_bases: deque[float] = deque(maxlen=_TENOR_BASIS_DAYS)
        self._tenor_basis = (0.0, math.inf)

    def scene(self) -> Scene:
        now_ns, scene = self.log.now_ns, self._scene
        if scene and now_ns == self._scene_asked_ns:
            return scene
        self._scene_asked_ns = now_ns
        tick_ns, day = max(self.book.quotes["time_ns"].tolist()), trade_date(now_ns)
        if scene is None or (scene.time_ns, scene.day) != (tick_ns, day):
            self.fixings.capture()
            self._scene = scene = Scene(
                tick_ns,
                day,
                self.book.snapshot(),
                self.book.listed(tick_ns, "mark_ns"),
                self._models.known_before(tick_ns),
                self._tenor_basis,
                self.fixings,
                self._fit,
                self._fall_back,
            )
        return scene

    def pricer(self, product: Product) -> Pricer:
        if (pricer := self._pricers.get(product)) is None:
            pricer = self._pricers[product] = make_pricer(product, self.book, self.settings)
        return pricer

    def exchange_rate(self, scene: Scene, currency: Currency) -> float:
        """Into the run's currency. NaN until EUR/USD has been quoted."""
        if currency is self.settings.currency:
            return 1.0
        if scene.spot > 0:
            self._last_spot = scene.spot
        return self._last_spot if currency is Currency.EUR else 1 / self._last_spot

    def overnight_rate(self, scene: Scene, currency: Currency) -> float:
        """What cash earns tonight, ACT/360."""
        if (index := OvernightFixing(currency)) in scene.listed:
            return scene.mark(index) / 100
        topic = f"{currency} funding"
        for name in _FUNDING_CURVES[currency]:
            if fitted := scene.fitted(name):
                source = f"the short end of the {name} curve"
                self.log.assume(topic, f"With no {index.symbol}, cash is financed at {source}.")
                return fitted.curve.forward(Period(scene.day, scene.day + timedelta(days=1)))
        self.log.assume(f"no {topic}", f"With no {currency} rate quoted, cash earns nothing.")
        return 0.0

    def measure_tenor_basis(self) -> None:
        """At the close, on a day with a twelve-month fixing."""
        if LIBOR_12M not in self.book.ids:
            return
        scene = self.scene()
        percent = self.fixings.published(LIBOR_12M).get(scene.day)
        if percent is None or not (fitted := scene.fitted(CurveName.USD_TERM)):
            return
        bases = self._tenor_bases
        bases.append(percent / 100 - fitted.curve.forward(LIBOR_12M.period(scene.day)))
        if len(bases) >= _FEWEST_TENOR_BASIS_DAYS:
            mean = statistics.fmean(bases)
            variance = sum((each - mean) ** 2 for each in bases) / (len(bases) - 1)
            self._tenor_basis = mean, math.sqrt(variance / len(bases))

    def _fit(self, scene: Scene, name: CurveName) -> FittedCurve | None:
        """From FRAs and swaps where there are any, so that no model is in their marks."""
        own = scene.by_curve[name]
        if all(isinstance(each, OvernightFixing) for each in own):
            return None
        futures = all(isinstance(each, _NO_FORWARD) for each in own)
        if futures and self._had_forward_quotes(name, scene):
            return None  # To go over to futures would book the model's adjustment as a gain.
        listed = list(scene.listed)
        currency = Currency.EUR if name.startswith("eur") else Currency.USD
        try:
            day, laid_out_for, builder = self._builders.get(name, (None, None, None))
            if builder is None or (day, laid_out_for) != (scene.day, listed):
                builder = CurveBuilder(
                    name,
                    scene.day,
                    listed,
                    futures=futures,
                    interpolation=self.settings.interpolation,
                    extrapolate=True,
                )
                self._builders[name] = scene.day, listed, builder
            marks = {each: scene.mark(each) for each in (*builder.inputs, *builder.discount_inputs)}
            fitted = builder.build(marks, scene.estimates[currency].model)
        except (DataError, UsageError) as error:
            self.log.warn(str(error))
            return None
        self._last_good[name] = Curves(fitted.curve, fitted.discount_curve)
        return fitted

    def _had_forward_quotes(self, name: CurveName, scene: Scene) -> bool:
        return any(
            curve_of(each) is name and not isinstance(each, _NO_FORWARD)
            for each, mark in zip(self.book.instruments, scene.marks, strict=False)
            if not math.isnan(mark)
        )

    def _fall_back(self, scene: Scene, name: CurveName) -> Curves | None:
        if name not in self._last_good:
            return None
        self.log.assume(
            f"old {name}", f"Without a {name} curve, first on {scene.day}, marks use the last one."
        )
        return self._last_good[name].changed(lambda curve: curve.rolled(scene.day))

    def _estimate_fixing(self, index: Fixing, day: date, earlier_percent: float | None) -> float:
        if isinstance(index, TermFixing) and index.tenor.months == 3:
            # A future that expired on the fixing is its best record, and keeps hedges matched.
            future = RateFuture("ED" if index.currency == "USD" else "ER", day.year, day.month)
            if future.last_trade_date == day and self.book.quoted_to_expiry(future):
                return 100 - self.book.mark(self.book.ids[future])
        if earlier_percent is not None:
            return earlier_percent
        scene, overnight = self.scene(), isinstance(index, OvernightFixing)
        tonight = Period(scene.day, scene.day + timedelta(days=1))
        period = index.period(scene.day) if isinstance(index, TermFixing) else tonight
        curve = scene.curves(CurveName.of(index.currency, overnight=overnight)).forward
        return 100 * (curve.forward(period) + (scene.tenor_basis if index == LIBOR_12M else 0.0))
