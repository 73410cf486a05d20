"""What a strategy is told: quotes, signals, prices and its own fills."""

from typing import NamedTuple

from rates.dates.instants import trade_date
from rates.dates.value_dates import Period
from rates.instruments import Instrument
from rates.named_tuples import Extended
from strategies.products import Product

ScannerName = str  # A scanner's name: a built-in's, or that of one of your own.


class Quote(NamedTuple):
    """Holds an instrument's best bid and ask as quoted. NaN marks a missing side or size.

    Attributes:
        time_ns: When it was quoted, in nanoseconds since 1970 UTC.
        instrument: What is quoted.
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
    """Holds a quote as a compiled rule sees it. The other fields are those of `Quote`.

    Attributes:
        leg: The instrument's place among those given to `Context.watch_rule`, or -1 if none was.
    """

    time_ns: int
    leg: int
    bid: float
    ask: float
    bid_size: float
    ask_size: float


class BestEdge(NamedTuple):
    """Holds a contract's edge at the moment when that, less its model risk, was greatest.

    The fields are those of `Signal`.
    """

    time_ns: int
    scanner: ScannerName
    contract: Instrument
    edge_bp: float
    model_risk_bp: float
    cost_bp: float

    @classmethod
    def of(cls, signal: "Signal") -> "BestEdge":
        """Return a signal's edge in this form."""
        return cls(*(getattr(signal, name) for name in cls._fields))

    @property
    def net_edge_bp(self) -> float:
        """Return the edge less its model risk."""
        return self.edge_bp - self.model_risk_bp

    def against(self, needed_bp: float) -> str:
        """Return words that set the edge against its model risk and what a strategy needs."""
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
    """Holds a scanner's comparison of one contract with its implied price. NaN is not known yet.

    Attributes:
        time_ns: When it was evaluated, in nanoseconds since 1970 UTC.
        scanner: The scanner's name.
        contract: The future, FRA or fixing that is compared.
        period: The contract's interest period.
        status: "opportunity", "ok" or another status of docs/scanners.md.
        market_price: The contract's mid, as 100 less its rate in percent.
        implied_price: The price that the other legs imply, in the same units.
        convexity_bp: The model's convexity adjustment in the implied price, in basis points.
        gap_bp: The market price less the implied price, in basis points.
        basis_bp: The standing basis, which is the gap taken as normal, in basis points.
        z_score: `residual_bp` in standard deviations of the gap's recent history.
        edge_bp: The size of `residual_bp` less `cost_bp`.
        cost_bp: The spreads and fees of trading every leg one way, in basis points.
        legs: The lots of each instrument to buy for each contract sold, the contract first.
        model_risk_bp: How much of the edge may be an error in the implied price. It goes by name
            only, so a signal unpacks into the fields above.
    """

    _extras = ("model_risk_bp",)

    model_risk_bp: float = 0.0

    @property
    def net_edge_bp(self) -> float:
        """Return the edge less its model risk, by which opportunities and wake-ups go."""
        return self.edge_bp - self.model_risk_bp

    @property
    def residual_bp(self) -> float:
        """Return the gap less its standing basis, which is positive when the price is too high."""
        return self.gap_bp - self.basis_bp


class _PriceFields(NamedTuple):
    bid: float
    ask: float
    fair: float
    doubt: float
    point_value: float


class Price(Extended, _PriceFields):
    """Holds the prices of one unit of a product, in the units of its quote.

    Attributes:
        bid: What a small sale would get.
        ask: What a small purchase would cost.
        fair: The price from the curves and the convexity model, or NaN if the data gives none.
        doubt: How far `fair` may be off because its volatility or basis is an estimate.
        point_value: What a rise of 1 in the price earns today, in the product's currency.
        model_risk: How far `mid` may be from the true one, 19 times in 20. It is 0 for a quoted
            price. It goes by name only, so a price unpacks into the fields above.
    """

    _extras = ("model_risk",)

    model_risk: float = 0.0

    @property
    def mid(self) -> float:
        """Return the mean of the bid and the ask."""
        return (self.bid + self.ask) / 2


class Exposure(NamedTuple):
    """Says what a holding gains, in dollars, from each thing that moves a parity trade.

    Attributes:
        dollar_dv01: The gain from a fall of 1 bp in dollar rates.
        euro_dv01: The gain from a fall of 1 bp in euro rates.
        euros: The gain from a rise of 1 in EUR/USD, which is the holding's equivalent in euros.
    """

    dollar_dv01: float = 0.0
    euro_dv01: float = 0.0
    euros: float = 0.0


class Fill(NamedTuple):
    """Records a purchase or sale of one product by the strategy.

    Attributes:
        time_ns: When it was filled, in nanoseconds since 1970 UTC.
        trade: The label of the trade that it belongs to.
        product: What was dealt.
        quantity: How much was bought, in contracts or notional. A sale is negative.
        price: The price dealt at, in the units of the product's quote.
        fee: The fee paid, in the product's currency.
        reason: The order's reason, or the engine's for a fill that no order asked for.
    """

    time_ns: int
    trade: str
    product: Product
    quantity: float
    price: float
    fee: float
    reason: str
