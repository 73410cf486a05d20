"""What follows from signals: the market's adjustment and volatility, and a parity gap's parts."""

import numpy as np
import numpy.typing as npt
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rates.conventions import FUTURES, future_on
from scanner.signals.parity import ParityScanner
from scanner.signals.registry import BUILT_IN_SCANNERS

Floats = npt.NDArray[np.float64]

_SMALLEST_ADJUSTMENT_BP = 0.25  # Under half a price step, the price says nothing of volatility.


def implied_sigma(
    sigma: npt.ArrayLike, convexity_bp: npt.ArrayLike, gap_bp: npt.ArrayLike
) -> Floats:
    """Return the volatility at which the gap would vanish, or NaN if there is none.

    The adjustment is taken to grow with the variance.
    """
    with np.errstate(all="ignore"):
        implied: Floats = np.multiply(sigma, np.sqrt(1 - np.divide(gap_bp, convexity_bp)))
    return np.where(np.asarray(convexity_bp) >= _SMALLEST_ADJUSTMENT_BP, implied, np.nan)


def with_implied_volatility(signals: pa.Table) -> pa.Table:
    sigma, convexity_bp, gap_bp = (
        signals[name].to_numpy() for name in ("sigma", "convexity_bp", "gap_bp")
    )
    names = pa.array([kind.name for kind in BUILT_IN_SCANNERS if kind.observes_convexity])
    observes = pc.is_in(signals["scanner"], names).to_numpy(zero_copy_only=False)
    derived = {
        "observed_bp": convexity_bp - gap_bp,
        "implied_sigma": implied_sigma(sigma, convexity_bp, gap_bp),
    }
    for name, values in derived.items():
        signals = signals.append_column(
            name, pa.array(np.where(observes, values, np.nan), from_pandas=True)
        )
    return signals


def best_first(episodes: pd.DataFrame) -> pd.DataFrame:
    """Return the episodes with the greatest edge beyond model risk first.

    A run stored by an earlier release has no model risk, because its edges are already net.
    """
    net_bp = episodes["peak_edge_bp"] - episodes["model_risk_bp"].fillna(0.0)
    return episodes.iloc[(-net_bp).argsort(kind="stable")].copy()


def parity_parts(statistics: pd.DataFrame) -> pd.DataFrame:
    """Split the parity gap of each term future that has an overnight future of the same month.

    The overnight future's gap is the cross-currency basis alone. The rest of the term future's gap
    comes from the spread of the term rate over the overnight rate. Each part is given as a mean and
    as a last value, in basis points.
    """
    compared = statistics.query(f"scanner == {ParityScanner.name!r} and signals > 0")
    gaps = {row["contract"]: row for row in compared.to_dict("records")}
    rows = []
    for symbol, term in gaps.items():
        spec = FUTURES.get(symbol[:-5])
        root = spec and spec.accrual == "simple" and future_on(spec.currency, overnight=True)
        twin = gaps.get(f"{root}{symbol[-5:]}")
        if twin and twin["source"] == term["source"]:
            row = [symbol, twin["contract"]]
            for column in ("mean_bp", "last_gap_bp"):
                row += [twin[column], twin[column] - term[column]]
            rows.append(row)
    parts = [f"{when}_{part}_bp" for when in ("mean", "last") for part in ("basis", "term_spread")]
    return pd.DataFrame(rows, columns=["contract", "overnight_contract", *parts])
