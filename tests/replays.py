"""Running the engine on a few made-up ticks, or on a simulated market, with no database."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from feeds.simulator import Simulation, SimulationSettings
from rates.ticks import TickBatch
from scanner.configuration import configure
from scanner.engine.engine import Engine
from scanner.engine.instants import whole_instants
from scanner.log import MemorySink
from strategies import Strategy


def ns(time):
    return pd.Timestamp(time, tz="UTC").value


@dataclass
class Ticks:
    symbols: list
    batch: TickBatch

    def where(self, mask):
        return Ticks(self.symbols, TickBatch._make(column[mask] for column in self.batch))


def ticks_of(rows):
    """Each row is (time, symbol, price) or (time, symbol, bid, ask), then perhaps one size."""
    rows = sorted(rows, key=lambda row: ns(row[0]))
    symbols = list(dict.fromkeys(row[1] for row in rows))
    bids = np.array([row[2] for row in rows], float)
    asks = np.array([row[3] if len(row) > 3 else row[2] for row in rows], float)
    sizes = np.array([row[4] if len(row) > 4 else np.nan for row in rows], float)
    times_ns = np.array([ns(row[0]) for row in rows], np.int64)
    ids = np.array([symbols.index(row[1]) for row in rows], np.int32)
    return Ticks(symbols, TickBatch(times_ns, ids, bids, asks, sizes, sizes))


def simulated(**settings):
    simulation = Simulation(SimulationSettings(**settings))
    table = pa.Table.from_batches(list(simulation.batches())).combine_chunks()
    columns = [column.to_numpy() for column in table.drop_columns("symbol").columns]
    ids = table["symbol"].chunk(0).indices.to_numpy()
    return simulation, Ticks(simulation.symbols, TickBatch(columns[0], ids, *columns[1:]))


class Replay:
    """A table is an attribute: `replay.fills`. `strategies` are names or classes."""

    def __init__(self, ticks, *strategies, batch_rows=10**9, execution=None, **values):
        ticks = ticks if isinstance(ticks, Ticks) else ticks_of(ticks)
        configuration = configure(strategies, values)
        self.sink, self.strategies = MemorySink(), configuration.create_strategies()
        self.engine = Engine(
            ticks.symbols, configuration.settings, self.strategies, self.sink, execution
        )
        starts = range(0, len(ticks.batch.time_ns), batch_rows)
        for batch in whole_instants(ticks.batch.rows(at, at + batch_rows) for at in starts):
            self.engine.feed(batch)
        self.engine.stop()
        self.engine.finish()

    def __getattr__(self, table):
        return pd.DataFrame(self.sink.rows(table))

    @property
    def ledger(self):
        return self.engine.runners[0].account.ledger

    @property
    def assumptions(self):
        return " ".join(self.engine.log.assumptions.values())


def scripted(*steps):
    """A strategy that calls each (time, action) with its context, on the first quote from then."""

    class Scripted(Strategy):
        def on_start(self):
            self.steps = list(steps)
            self.context.watch_quotes()

        def on_quote(self, quote):
            while self.steps and ns(self.steps[0][0]) <= quote.time_ns:
                self.steps.pop(0)[1](self.context)

    return Scripted


def orders(*steps, **options):
    """A strategy that sends each (time, legs)."""
    return scripted(
        *((time, lambda context, legs=legs: context.order(legs, **options)) for time, legs in steps)
    )


NO_FEES = dict.fromkeys(("fee_ed", "fee_sr3", "fee_er", "fee_6e"), 0)


def business_days(first, count, at="20:00"):
    return [f"{day:%Y-%m-%d}T{at}" for day in pd.bdate_range(first, periods=count)]


def two_way(time, mids, half_spread=0.0025):
    """Rows that quote each symbol around its mid."""
    return [(time, symbol, mid - half_spread, mid + half_spread) for symbol, mid in mids.items()]


def prices_seen(rows, products, at, **values):
    """What `Context.price` gives for each product, on the first quote from a time."""
    seen = []
    Replay(
        rows, scripted((at, lambda context: seen.extend(map(context.price, products)))), **values
    )
    return seen


def net_edge_bp(signals):
    """The edge less its model risk, by which every decision goes."""
    return signals["edge_bp"] - signals["model_risk_bp"]
