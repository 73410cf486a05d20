"""What a strategy is told: quotes, signals, prices and its own fills."""

from typing import NamedTuple

from rates.dates.instants import trade_date
from rates.dates.value_dates import Period
from rates.instruments import Instrument
from rates.named_tuples import Extended
from strategies.products import Product

ScannerName = str  # The name of a built-in scanner, or of your own.


class Quote(NamedTuple):
    """Holds an instrument's best bid and ask as quoted. NaN marks a missing side or size.

    Attributes:
        time_ns: The time of the quote, in nanoseconds since 1970 UTC.
        instrument: The instrument that is quoted.
        bid: The best bid: a price for futures and FX, percent for rates, pips for forward points.
        ask: The best ask, in the same units.
        bid_size: The size at the bid, in contracts for futures and otherwise in millions.
        ask_size: The size at the ask, in the same units.
    """

    time_ns: int
    instrument: Instrument
    bid: float
    ask: float
    bid_size: float
    ask_size: float

    @property
    def mid(self) -> float:
        """Return the mean of the bid and the ask."""
        return (self.bid + self.ask) / 2


class RuleQuote(NamedTuple):
    """Holds a quote for a compiled rule. Every field but `leg` is as in `Quote`.

    Attributes:
        leg: The instrument's place in the call to `Context.watch_rule`, counting from 0. The place
            is -1 if the call named no instrument.
    """

    time_ns: int
    leg: int
    bid: float
    ask: float
    bid_size: float
    ask_size: float


class BestEdge(NamedTuple):
    """Holds a contract's best edge of the run, judged by the edge less its model risk.

    Each field has the same meaning as in `Signal`.
    """

    time_ns: int
    scanner: ScannerName
    contract: Instrument
    edge_bp: float
    model_risk_bp: float
    cost_bp: float

    @classmethod
    def of(cls, signal: "Signal") -> "BestEdge":
        """Return a signal's edge, cost and model risk as a `BestEdge`."""
        return cls(*(getattr(signal, name) for name in cls._fields))

    @property
    def net_edge_bp(self) -> float:
        """Return the edge less its model risk."""
        return self.edge_bp - self.model_risk_bp

    def against(self, needed_bp: float) -> str:
        """Return a phrase that compares the edge with its model risk and with `needed_bp`."""
        return (
            f"{self.edge_bp:z.2f} bp on {self.contract.symbol} on {trade_date(self.time_ns)}, "
            f"against model risk {self.model_risk_bp:.2f} bp and the {needed_bp:z.2f} bp that it "
            "needs"
        )


class _SignalFields(NamedTuple):
    time_ns: int
    scanner: ScannerName
    contract: Instrument
    period: Period
    status: str
    market_price: float
    implied_price: float
    convexity_bp: float
    gap_bp: float
    basis_bp: float
    z_score: float
    edge_bp: float
    cost_bp: float
    legs: dict[Instrument, float]


class Signal(Extended, _SignalFields):
    """Holds a scanner's comparison of one contract with its implied price.

    A figure that is not known yet is NaN.

    Attributes:
        time_ns: The time of the comparison, in nanoseconds since 1970 UTC.
        scanner: The scanner's name.
        contract: The future, FRA or fixing that is compared.
        period: The contract's interest period.
        status: "opportunity", "ok" or another status of docs/guides/scanning.md.
        market_price: The contract's mid, as 100 less its rate in percent.
        implied_price: The price that the other legs imply, in the same units.
        convexity_bp: The model's convexity adjustment in the implied price, in basis points.
        gap_bp: The market price less the implied price, in basis points.
        basis_bp: The standing basis, which is the gap taken as normal, in basis points.
        z_score: `residual_bp`, in standard deviations of the gap's recent history.
        edge_bp: The absolute value of `residual_bp`, less `cost_bp`.
        cost_bp: The spreads and fees of trading every leg one way, in basis points.
        legs: The lots of each instrument to buy for each contract sold. The contract comes first.
        model_risk_bp: How much of the edge may be an error in the implied price. Read this field by
            name, because unpacking a signal gives only the fields above.
    """

    _extras = ("model_risk_bp",)

    model_risk_bp: float = 0.0

    @property
    def net_edge_bp(self) -> float:
        """Return the edge less its model risk, which decides opportunities and `watch_signal`."""
        return self.edge_bp - self.model_risk_bp

    @property
    def residual_bp(self) -> float:
        """Return the gap less the standing basis. A positive residual means too high a price."""
        return self.gap_bp - self.basis_bp


class _PriceFields(NamedTuple):
    bid: float
    ask: float
    fair: float
    doubt: float
    point_value: float


class Price(Extended, _PriceFields):
    """Holds the prices of one unit of a product, in the units of the product's quote.

    Attributes:
        bid: The price that a small sale would get.
        ask: The price that a small purchase would pay.
        fair: The price from the curves and the convexity model, or NaN if the data gives none.
        doubt: The model risk of `fair`: how far `fair` may be wrong because the volatility or the
            basis is an estimate.
        point_value: The gain today from a rise of 1 in the price, in the product's currency.
        model_risk: The model risk of `mid`: how far `mid` may be from the true mid, 19 times in 20.
            A quoted price has a model risk of 0. Read this field by name, because unpacking a
            price gives only the fields above.
    """

    _extras = ("model_risk",)

    model_risk: float = 0.0

    @property
    def mid(self) -> float:
        """Return the mean of the bid and the ask."""
        return (self.bid + self.ask) / 2


class Exposure(NamedTuple):
    """Holds what a position gains, in dollars, from moves in two rates and in EUR/USD.

    Attributes:
        dollar_dv01: The gain from a fall of 1 bp in dollar rates.
        euro_dv01: The gain from a fall of 1 bp in euro rates.
        euros: The gain from a rise of 1 in EUR/USD, which is the position's equivalent in euros.
    """

    dollar_dv01: float = 0.0
    euro_dv01: float = 0.0
    euros: float = 0.0


class Fill(NamedTuple):
    """Records the strategy's purchase or sale of one product.

    Attributes:
        time_ns: The time of the fill, in nanoseconds since 1970 UTC.
        trade: The label of the trade that the fill belongs to.
        product: The product that was dealt.
        quantity: The amount bought, in contracts or notional. A sale is negative.
        price: The price of the fill, in the units of the product's quote.
        fee: The fee paid, in the product's currency.
        reason: The order's reason. A fill that no order asked for has the engine's reason, such as
            `settlement`.
    """

    time_ns: int
    trade: str
    product: Product
    quantity: float
    price: float
    fee: float
    reason: str
