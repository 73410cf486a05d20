"""The docs' tables of real histories: python benchmarks/histories.py FOLDER

The folder holds the daily closes that the rows name. Each row is one backtest with its defaults.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

import scanner

EURODOLLARS, SOFR = ("eurodollar_strip", "libor_swaps"), ("sofr_futures_swaps_caps",)
EURIBOR, TREASURIES = ("sofr_euribor_6e",), ("treasury_par",)
HISTORIES = [
    ("ed-fra-basis", EURODOLLARS, {}),
    ("ed-fra-basis", EURODOLLARS, {"pack": "greens"}),
    ("ed-fra-basis", SOFR, {}),
    ("implied-euribor", EURIBOR, {}),
    ("implied-euribor", EURIBOR, {"basis_bp": 0}),
    ("libor-in-arrears", ("libor_swaps",), {}),
    ("bond-gamma", TREASURIES, {}),
]
HEDGES = [
    {"hedge": "bond"},
    {"hedge": "barbell"},
    {"hedge_years": 20},
    {"hedge": "key-rate"},
    {"hedge": "pca"},
    {"hedge": "pca", "pca_years": "20"},
    {"entry": "break-even"},
    {"entry": "break-even", "hedge": "key-rate"},
]


def backtest(data, folder, strategy, names, values):
    db = folder / f"{'+'.join(names)}.duckdb"
    for name in () if db.exists() else names:
        scanner.ingest(next(data.glob(f"{name}*")), db=db)
    return scanner.backtest(strategy, db=db, record="none", **values)


def show(*cells):
    texts = (each if isinstance(each, str) else f"{each:z,.0f}" for each in cells)
    print("|", " | ".join(texts).replace(" -", " −"), "|", flush=True)


def named(values):
    return " ".join(f"{key}={value}" for key, value in values.items())


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", choices=("histories", "hedges"))
    options = parser.parse_args()
    with TemporaryDirectory() as folder:
        for strategy, names, values in HISTORIES if options.only != "hedges" else ():
            result = backtest(options.data, Path(folder), strategy, names, values)
            verdict = result.verdict
            amounts = verdict.gross, verdict.costs, verdict.pnl, verdict.model_risk
            show(strategy, names[0], named(values), len(result.trades), *amounts, str(verdict))
        for values in HEDGES if options.only != "histories" else ():
            result = backtest(options.data, Path(folder), "bond-gamma", TREASURIES, values)
            row, days = result.summary.iloc[0], result.daily
            parts = row["delta"], row["curve"], row["gamma"], row["carry"] + row["funding"]
            amounts = *parts, -row["costs"], row["pnl"], row["model_risk"]
            risk = f"{(days['delta'] + days['curve']).std() / 1e3:.1f}"
            last = result.metrics.groupby("name")["value"].last()
            sigmas = (last[f"whole_run_{each}_vol_bp"] for each in ("break_even", "realised"))
            show(f"`{named(values)}`", risk, *(each / 1e3 for each in amounts), *sigmas)


if __name__ == "__main__":
    main()
