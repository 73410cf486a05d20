"""What `scan` and `backtest` print when they end, and their JSON."""

from collections.abc import Callable
from typing import Any

import pandas as pd
from rich.console import Console
from rich.padding import Padding
from rich.text import Text

from rates.dates.instants import to_datetime, trade_date
from rates.instruments import parse_symbol
from scanner.reports import credibility
from scanner.reports.sections.convexity import convexity_paid
from scanner.results.derived import best_first, implied_sigma
from scanner.results.execution import EXECUTION_FIGURES
from scanner.results.run_result import ALL_PARTS, RunResult
from scanner.results.strategy_results import PART_NAMES
from scanner.results.units import counted
from scanner.results.verdict import NOT_MEASURED, Verdict
from scanner.signals.parity import ParityScanner
from scanner.views.console import printable
from scanner.views.tables import length, minute, money, number, plain_table, records
from scanner.views.verdict import show_verdict

_EPISODES_SHOWN = 20
_EVENTS_SHOWN = 6
_EXTREMES_SHOWN = 4


def outcome_document(result: RunResult) -> dict[str, Any]:
    run = result.run
    document: dict[str, Any] = {
        "run": run.run_id,
        "ticks": run.ticks,
        "simulated": run.simulated,
        "assumptions": run.assumptions,
        "missing": result.missing,
        "bad_prints": records(result.bad_prints),
        "warnings": records(result.events.query("kind != 'missing'")),
    }
    if run.kind == "scan":
        return document | {
            name: records(getattr(result, name))
            for name in ("statistics", "episodes", "other_gaps", "lags", "parity_parts")
        }
    evidence = result.evidence.to_dict("index")
    stress = result.latency_stress.set_index("strategy")
    stressed = dict(zip(stress.index, records(stress), strict=True))
    execution = dict(zip(result.execution.index, records(result.execution), strict=True))
    # A live run may only scan.
    whole = result.verdict or Verdict("It", run.currency, 0.0, 0.0, 0.0, traded=False)
    return (
        whole.as_json()
        | document
        | {
            "currency": run.currency,
            "what_if": result.what_ifs,
            "evidence": result.evidence.sum().round(2).to_dict() if evidence else None,
            "latency_stress": stress[["pnl", "model_risk"]].sum(skipna=False).round(2).to_dict()
            if stressed
            else None,
            "strategies": {
                name: {
                    **result.verdicts[str(name)].as_json(),
                    "fills": row["fills"],
                    "why_no_trade": result.why_no_trade.get(str(name)),
                    "attribution": {part: row[part] for part in ALL_PARTS},
                    "evidence": evidence.get(name),
                    "latency_stress": stressed.get(name),
                    "execution": execution.get(name),
                }
                for name, row in result.summary.to_dict("index").items()
            },
        }
    )


def show_outcome(console: Console, result: RunResult) -> None:
    run = result.run
    first, last = (f"{to_datetime(ns):%Y-%m-%d %H:%M}" for ns in (run.first_ns, run.last_ns))
    ticks = counted(run.ticks, f"{'SIMULATED ' * run.simulated}tick")
    console.print(f"Run {run.run_id}: {ticks}, {first} to {last} UTC", style="bold")
    if result.verdict:
        show_verdict(console, result.verdict, credibility.verdict_details(result))
    if run.kind == "scan":
        for scanner in result.scanners:
            title = f"{scanner.title} gap: {scanner.gap.removeprefix('the ')}, in bp"
            own = result.statistics[result.statistics["scanner"] == scanner.name]
            _show_statistics(console, title, own, extremes_only=scanner.is_of_options)
        _show_parity_parts(console, result.parity_parts)
        _show_adjustments(console, result)
        _show_episodes(console, result)
        others = credibility.other_gap_lines(result)
        _show_list(console, "Not opportunities (`export other_gaps` lists them)", others)
    _show_list(console, "Bad prints", credibility.bad_print_lines(result))
    _show_list(console, "Missing data", result.missing)
    _show_events(console, result.events.query("kind != 'missing'"))
    beside_pnl = result.what_ifs if run.kind != "scan" else []
    _show_list(console, "Assumptions", [note for note in run.assumptions if note not in beside_pnl])
    if run.kind != "scan":
        _show_execution(console, result.execution)
        _show_pnl(console, result)


def _heading(console: Console, title: str) -> None:
    console.print(Text(f"\n{printable(title)}"), style="bold")


def _show_statistics(
    console: Console, title: str, statistics: pd.DataFrame, *, extremes_only: bool
) -> None:
    compared = statistics[statistics["signals"] + statistics["blocked"] > 0]
    if len(compared):
        _heading(console, title)
        moments = ["mean_bp", "standard_error_bp", "median_bp", "variance_bp2", "min_bp", "max_bp"]
        headings, shown = [">Mean", ">Std err", ">Median", ">Variance", ">Min", ">Max"], compared
        if extremes_only:
            del moments[1:4], headings[1:4]
            highest = compared.nlargest(_EXTREMES_SHOWN, "max_bp").index
            shown = compared.loc[highest.union(compared.nsmallest(_EXTREMES_SHOWN, "min_bp").index)]
        rows = (
            (row["contract"], row["signals"], *(number(row[name]) for name in moments))
            for row in shown.to_dict("records")
        )
        console.print(plain_table(",".join(["Contract", ">Signals", *headings]), rows))
        if len(shown) < len(compared):
            console.print(f"These had the highest and lowest gaps of {len(compared):,} contracts.")
        if blocked := int(compared["blocked"].sum()):
            legs = compared.groupby("blocked_leg")["blocked"].sum().nlargest(3).index
            console.print(
                f"Left out: {blocked:,} blocked by a stale, crossed, one-sided or bad leg, such as "
                f"{', '.join(legs)}. --max-age sets what is stale."
            )
    if len(unquoted := statistics.drop(compared.index)):
        _heading(console, "Last implied prices, where there is no quote to compare")
        implied = (
            (
                row["contract"],
                number(row["last_implied_price"], 4),
                number(row["last_convexity_bp"]),
                row["source"],
            )
            for row in unquoted.to_dict("records")
        )
        console.print(plain_table("Contract,>Implied,>Convexity bp,From", implied))


def _show_parity_parts(console: Console, parts: pd.DataFrame) -> None:
    if len(parts):
        _heading(console, "Cross-currency basis, and the term rate's spread over OIS, in bp")
        rows = ((*row[:2], *map(number, row[2:])) for row in parts.to_numpy().tolist())
        headings = "Term,Overnight,>Mean basis,>Mean spread,>Last basis,>Last spread"
        console.print(plain_table(headings, rows))


def _show_adjustments(console: Console, result: RunResult) -> None:
    observing = [scanner.name for scanner in result.scanners if scanner.observes_convexity]
    gaps = result.statistics.query("last_gap_bp.notna()")
    basis = gaps[gaps["scanner"].isin(observing)]
    current = basis["period_start"] > trade_date(result.run.last_ns)
    basis = basis[current & ~basis["status"].isin(("stale", "crossed", "one-sided", "bad-print"))]
    if basis.empty:
        return
    _heading(console, "Last convexity adjustments in bp, and volatilities in bp a year")
    volatilities = result.metrics.groupby("name")["value"].last()
    rows = []
    for row in basis.to_dict("records"):
        model_bp, gap_bp = row["last_convexity_bp"], row["last_gap_bp"]
        currency = getattr(parse_symbol(row["contract"]), "currency", "").lower()
        rows.append(
            (
                row["contract"],
                row["source"],
                number(model_bp - gap_bp),
                number(model_bp),
                number(1e4 * float(implied_sigma(row["last_sigma"], model_bp, gap_bp)), 0),
                *(
                    number(volatilities.get(f"{currency}_{kind}_vol_bp"), 0)
                    for kind in ("realised", "cap")
                ),
            )
        )
    console.print(
        plain_table("Contract,Against,>Observed,>Model,>Implied σ,>Realised σ,>Cap σ", rows)
    )


def _show_episodes(console: Console, result: RunResult) -> None:
    episodes, statistics = result.episodes, result.statistics
    if episodes.empty:
        if statistics["signals"].any():
            _heading(console, "No opportunities.")
        if (statistics["status"] == "warming").any():
            # The setting is the parity scanner's alone.
            warming = set(statistics.loc[statistics["status"] == "warming", "scanner"])
            remedy = "--set basis_bp=X, or " * (ParityScanner.name in warming)
            if warming <= set(result.run.configuration.get("scanners", ())):
                remedy = "the scanner's sums a basis_bp, or "
            console.print(
                "Some contracts have too little history for a standing basis. "
                f"Give {remedy}more data."
            )
        return
    shown = best_first(episodes).head(_EPISODES_SHOWN).sort_index()
    best = f", the best {len(shown)} shown (`export episodes` has all)" * (
        len(shown) < len(episodes)
    )
    _heading(console, f"Opportunities: {len(episodes):,}{best}")
    rows = (
        (
            minute(row["start"]),
            length((row["end"] - row["start"]).total_seconds()),
            number(row["peak_edge_bp"]),
            number(row["model_risk_bp"]) or NOT_MEASURED,
            number(row["size"], 0),
            row["legs"],
        )
        for row in shown.to_dict("records")
    )
    table = plain_table("Start,>Length,>Edge bp,>Risk bp,>Size,Legs", rows)
    table.columns[0].no_wrap = True
    console.print(table)


def _show_events(console: Console, events: pd.DataFrame) -> None:
    lines = [
        f"{minute(row['time'])} {row['strategy'] and row['strategy'] + ': '}{row['message']}"
        for row in events.head(_EVENTS_SHOWN).to_dict("records")
    ]
    if len(events) > _EVENTS_SHOWN:
        lines.append(f"And {len(events) - _EVENTS_SHOWN:,} more, which `export events` lists.")
    _show_list(console, "Warnings", lines)


def _show_list(console: Console, title: str, lines: list[str]) -> None:
    if lines:
        _heading(console, title)
    for line in lines:
        console.print(Padding(Text(printable(line)), (0, 0, 0, 2), expand=False))


def _show_execution(console: Console, figures: pd.DataFrame) -> None:
    if len(figures):
        _heading(console, "Resting orders")
        rows = (
            [label, *map(unit.write, figures[key])]
            for key, (label, unit) in EXECUTION_FIGURES.items()
        )
        console.print(plain_table("," + ",".join(f">{name}" for name in figures.index), rows))


def _show_pnl(console: Console, result: RunResult) -> None:
    summary, run = result.summary, result.run
    what_if = bool(result.what_ifs)
    labels = ", on SIMULATED data" * run.simulated + ", with WHAT-IF prices" * what_if
    _heading(console, f"P&L in {run.currency}{labels}")
    for note in result.what_ifs:
        console.print(Text(printable(note), "yellow"))
    rows: list[list[object]] = [
        [PART_NAMES[part], *map(number, summary[part])] for part in ALL_PARTS if part != "costs"
    ]
    rows += [
        ["Gross", *(number(each.gross) for each in result.verdicts.values())],
        [PART_NAMES["costs"], *map(number, summary["costs"])],
        [Text("P&L", "bold"), *(money(value, 2) for value in summary["pnl"])],
    ]
    for key, label in credibility.evidence_names(run.simulated).items():
        split = result.evidence[key].reindex(summary.index)
        if len(result.evidence) and (key == "quoted" or split.any()):
            rows.append([f"  on {label.lower()}", *map(number, split)])
    rows.append(["Model risk", *(number(risk) or NOT_MEASURED for risk in summary["model_risk"])])
    if len(result.latency_stress):
        rows.append(
            [credibility.STRESS_NAME, *(money(pnl, 2) for pnl in result.latency_stress["pnl"])]
        )
    rows.append(["Fills", *map(int, summary["fills"])])
    exit_costs = result.trades.groupby("strategy")["exit_cost"].sum()
    metrics = result.metrics.groupby(["name", "strategy"])["value"].last()
    extras: list[tuple[str, Any, Callable[[float], str]]] = [
        ("Cost to exit", exit_costs[exit_costs > 0], number),
        ("Convexity P&L", 0.0 - convexity_paid(result), number),
        ("Break-even σ", metrics.get("whole_run_break_even_vol_bp", ()), _break_even),
        ("Realised σ", metrics.get("whole_run_realised_vol_bp", ()), _volatility),
    ]
    for label, values, write in extras:
        if len(values):
            rows.append([label, *(write(values[n]) if n in values else "" for n in summary.index)])
    table = plain_table("," + ",".join(f">{name}" for name in summary.index), rows)
    table.columns[0].no_wrap = True
    console.print(table)
    if len(summary) > 1:
        risk = f", model risk {number(result.model_risk) or NOT_MEASURED}"
        console.print(Text.assemble(("Total ", "bold"), money(summary["pnl"].sum(), 2), risk))


def _volatility(bp: float) -> str:
    return f"{number(bp, 0)} bp" if bp >= 1 else "under 1 bp"


def _break_even(bp: float) -> str:
    return _volatility(bp) if bp else "none: carry is positive"
