"""What listed options imply at one time, as frames."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rates.calibration.pack_volatility import OptionsConvexity
from rates.dates.instants import trade_date
from rates.instruments import ListedOption, RateFuture
from rates.pricing.option_chains import Chains, ExpirySmile
from scanner.model_study.closes import DayClose
from scanner.model_study.packs import USUAL_DAYS, observe_packs, pack_futures
from scanner.model_study.volatilities import RealisedPacks

_PACK_COLUMNS = (
    "root",
    "pack",
    "futures",
    "observed_bp",
    "options_bp",
    "implied_sigma",
    "options_sigma",
    "realised_sigma",
)


@dataclass(frozen=True)
class OptionVolatilities:
    """Holds the normal volatilities of listed options, in basis points a year.

    Attributes:
        as_of: The time of the latest premium.
        expiries: A row for each `underlying` and `expiry`. `atm_normal_bp` is at the money.
            `whole_smile_bp` gives the variance of the whole smile, and `quoted_share` is the part
            of that variance between the quoted strikes. `skewness` is the rate's, and `error_bp`
            is the fit's miss in basis points of premium. `forward` is the future's price, plus
            any `forward_gap` that put-call parity shows.
        strikes: A row for each option. `normal_bp` comes from the `premium`, and is NaN if the
            premium is not in the fit. `smile_bp` and `smile_premium` come from the fitted smile.
        left_out: Each bad premium's `symbol`, with the `reason`.
        packs: Each pack's adjustment against swaps (`observed_bp`) and from the smiles
            (`options_bp`), the Ho-Lee sigma that gives each adjustment, and the pack's own
            `realised_sigma`. A sigma of 0.01 is 100 bp a year.
        notes: What was assumed, and what is old or missing.
        simulated: Whether any of the data is simulated.
    """

    as_of: pd.Timestamp
    expiries: pd.DataFrame
    strikes: pd.DataFrame
    left_out: pd.DataFrame
    packs: pd.DataFrame
    notes: list[str]
    simulated: bool


def option_volatilities(
    smiles: Sequence[ExpirySmile],
    left_out: Mapping[ListedOption, str],
    packs: Sequence[tuple[Any, ...]],
    notes: list[str],
    *,
    simulated: bool,
) -> OptionVolatilities:
    bad = sorted(left_out, key=lambda each: (each.future.period.start, each.expiry, each.strike))
    return OptionVolatilities(
        pd.Timestamp(max(each.time_ns for each in smiles), tz="UTC"),
        pd.DataFrame(map(_expiry_row, smiles)),
        pd.concat(map(_strike_rows, smiles), ignore_index=True),
        pd.DataFrame([(each.symbol, left_out[each]) for each in bad], columns=["symbol", "reason"]),
        pd.DataFrame(packs, columns=list(_PACK_COLUMNS)),
        [*notes, *_forward_notes(smiles)],
        simulated,
    )


def pack_rows(
    sample: RateFuture, chains: Chains, closes: Sequence[DayClose]
) -> list[tuple[Any, ...]]:
    """Return a row for each pack that is quoted at the last close, and that the options reach."""
    time_ns = max(each.time_ns for each in chains.smiles.values())
    if not closes or (last := closes[-1]).day != trade_date(time_ns):
        return []
    recent = closes[-USUAL_DAYS - 1 :]
    frame = observe_packs(sample, recent).frame
    observed = {
        row["pack"]: row for row in frame[frame["close"] == len(recent) - 1].to_dict("records")
    }
    convexity, realised, rows = OptionsConvexity(chains), RealisedPacks(sample.root, closes), []
    for name, futures in pack_futures(sample.root, last.day).items():
        if all(each in last.quotes for each in futures):
            own = convexity.of_pack({each: last.quotes[each].mid for each in futures}, time_ns)
            seen = observed.get(name, {})
            rows.append(
                (
                    sample.root,
                    name,
                    f"{futures[0].symbol[-5:]}-{futures[-1].symbol[-5:]}",
                    seen.get("observed_bp", math.nan) - seen.get("weighting_bp", 0.0),
                    own.adjustment_bp,
                    seen.get("implied_sigma", math.nan),
                    own.sigma,
                    realised.sigma(futures, len(closes) - 1),
                )
            )
    return [row for row in rows if not np.isnan(row[3:]).all()]


def _expiry_row(smile: ExpirySmile) -> dict[str, Any]:
    return {
        "underlying": smile.future.symbol,
        "expiry": smile.expiry,
        "kind": smile.options[0].kind,
        "years": smile.years,
        "forward": smile.forward,
        "forward_gap": smile.forward_gap,
        "rate": smile.rate,
        "atm_normal_bp": 1e4 * smile.atm_sigma,
        "whole_smile_bp": 1e4 * smile.whole_sigma,
        "quoted_share": smile.quoted_share,
        "skewness": -smile.smile.skewness,
        "options": int((smile.quoted_sigmas > 0).sum()),
        "error_bp": 100 * smile.error,
    }


def _strike_rows(smile: ExpirySmile) -> pd.DataFrame:
    strikes = [each.strike for each in smile.options]
    return pd.DataFrame(
        {
            "underlying": smile.future.symbol,
            "expiry": smile.expiry,
            "symbol": [each.symbol for each in smile.options],
            "strike": strikes,
            "type": ["put" if each.is_put else "call" for each in smile.options],
            "premium": smile.premiums,
            "normal_bp": 1e4 * smile.quoted_sigmas,
            "smile_bp": 1e4 * smile.sigmas(strikes),
            "smile_premium": smile.fitted_premiums,
        }
    )


def _forward_notes(smiles: Sequence[ExpirySmile]) -> list[str]:
    notes = []
    if apart := {each.name: each.forward_gap for each in smiles if abs(each.forward_gap) > 0}:
        name = max(apart, key=lambda each: abs(apart[each]))
        notes.append(
            f"In {len(apart)} of {len(smiles)} expiries the premiums and the future are not of one "
            f"time, so the forward is from put-call parity. It differs most in {name}, by "
            f"{100 * apart[name]:+.1f} bp."
        )
    if unpriced := sorted({each.future.symbol for each in smiles if math.isnan(each.forward_gap)}):
        notes.append(f"Put-call parity gives the price of {', '.join(unpriced)}, which has none.")
    return notes
