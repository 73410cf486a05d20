"""Several runs side by side."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Any

import pandas as pd

from scanner.reports.credibility import evidence_lines, verdict_details
from scanner.reports.document import Report, Section, Table, Text, section
from scanner.reports.sections import pnl, provenance
from scanner.reports.sections.provenance import run_flags, run_label
from scanner.reports.sections.trades import compared_trades_sections
from scanner.reports.single import book_record, gap_records
from scanner.reports.trade_history import TradeHistory, trade_history
from scanner.results.performance import measure
from scanner.results.run_result import RunResult
from scanner.results.strategy_results import StrategyResults, strategy_results
from scanner.results.units import Unit, counted, listed
from storage.runs.store import Run


def comparison_report(results: Sequence[RunResult]) -> Report:
    runs = [result.run for result in results]
    traded = [result for result in results if result.run.configuration["strategies"]]
    scans = [result for result in results if not result.run.configuration["strategies"]]
    books = [replace(strategy_results(each)[-1], name=run_label(each.run)) for each in traded]
    measured = {book.name: measure(book) for book in books}
    currency = " or ".join(dict.fromkeys(each.run.currency for each in traded))
    lines = [_outcome(each, book) for each, book in zip(traded, books, strict=True)]
    lines += [
        f"{run_label(each.run)} found "
        f"{counted(len(each.episodes), 'opportunity', 'opportunities')}."
        for each in scans
    ]
    if " or " in currency:
        lines.append("The runs are in different currencies, and nothing here converts them.")
    if len({(run.first_ns, run.last_ns, run.ticks) for run in runs}) > 1:
        lines.append("The runs did not replay the same ticks, so they are not like for like.")
    sections = section(
        "Summary", Text(lines), _runs_table(runs), Text(_assumptions(runs), "Assumptions", True)
    )
    sections += _differences(runs)
    if books:
        sections += [
            *pnl.statistics_section(books, measured, currency),
            *pnl.equity_section(books, currency),
            *section("Attribution", pnl.attribution_table(books, currency)),
            *compared_trades_sections(_histories(traded), currency),
        ]
    records = [
        pd.DataFrame([book_record(each, book, measured[book.name])])
        for each, book in zip(traded, books, strict=True)
    ] + [gap_records(each) for each in scans]
    return Report(
        f"Runs {listed([str(run.run_id) for run in runs])}",
        "Side by side.",
        list(dict.fromkeys(flag for run in runs for flag in run_flags(run))),
        [],
        [*sections, *_gaps(scans)],
        pd.concat(records, ignore_index=True),
    )


def _outcome(result: RunResult, book: StrategyResults) -> str:
    verdict = replace(book.verdict, subject=book.name)
    return " ".join([str(verdict), *verdict_details(result), *evidence_lines(result)])


def _histories(results: list[RunResult]) -> dict[str, TradeHistory]:
    """Return each run's trades by the run's label, numbered in one sequence across runs."""
    firsts = accumulate((len(result.trades) for result in results[:-1]), initial=1)
    return {
        run_label(result.run): trade_history(result, first)
        for result, first in zip(results, firsts, strict=True)
    }


def _runs_table(runs: list[Run]) -> Table:
    rows = [
        (
            run_label(run),
            ", ".join(run.configuration["strategies"]) or "scan",
            pd.Timestamp(run.first_ns),
            pd.Timestamp(run.last_ns),
            run.ticks,
            ", ".join(run_flags(run)).lower(),
        )
        for run in runs
    ]
    units = (Unit.TEXT, Unit.TEXT, Unit.DATE, Unit.DATE, Unit.WHOLE, Unit.TEXT)
    return Table("Runs", ("Run", "Of", "From", "To", "Ticks", "Flags"), rows, units)


def _assumptions(runs: list[Run]) -> list[str]:
    holders: dict[str, list[str]] = {}
    for run in runs:
        for line in provenance.assumption_lines(run.simulated, run.assumed):
            holders.setdefault(line, []).append(str(run.run_id))
    return [
        line if len(ids) == len(runs) else f"Run{'s' * (len(ids) > 1)} {listed(ids)}: {line}"
        for line, ids in holders.items()
    ]


def _gaps(scans: list[RunResult]) -> list[Section]:
    if not scans:
        return []
    means = pd.DataFrame(
        pd.concat(
            {
                run_label(each.run): each.statistics.set_index(["scanner", "contract"])["mean_bp"]
                for each in scans
            },
            axis=1,
        )
    ).dropna(how="all")
    rows = [
        (f"{contract}, {scanner}", *cells)
        for (scanner, contract), *cells in means.itertuples(name=None)
    ]
    units = (Unit.TEXT, *[Unit.DECIMAL] * len(scans))
    return section("Gaps", Table("Mean gap", ("bp", *means.columns), rows, units))


def _settings(run: Run) -> dict[str, Any]:
    sources = ", ".join(each["source"] for each in run.configuration["strategies"].values())
    made_by = {"strategies": sources or None, "stirscan": run.code_version}
    return provenance.flat_configuration(run.configuration) | made_by


def _differences(runs: list[Run]) -> list[Section]:
    flat = [_settings(run) for run in runs]
    strategies = [run.configuration["strategies"] for run in runs]
    rows = []
    for key in dict.fromkeys(key for each in flat for key in each):
        # A strategy's parameter is no difference from a run that lacks the strategy.
        owner, dot, _ = key.partition(".")
        owning = [each for each, own in zip(flat, strategies, strict=True) if dot and owner in own]
        values = [each.get(key) for each in owning or flat]
        if any(value != values[0] for value in values):
            rows.append((key, *(provenance.setting_cell(each.get(key)) for each in flat)))
    headings = "Key", *map(run_label, runs)
    note = "A blank was not set in that run." * any(None in row for row in rows)
    table = Table("Settings that differ", headings, rows, [Unit.TEXT] * len(headings), note)
    same = Text(["Every setting that the runs share is the same."], notes=True)
    return section("Settings that differ", table if rows else same)
