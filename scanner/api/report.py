"""Report on a stored run, or on several side by side."""

from pathlib import Path

from scanner.reports.comparison import comparison_report
from scanner.reports.document import Report
from scanner.reports.formats.files import check_output, write_report
from scanner.reports.single import pnl_report, scan_report
from scanner.reports.study import read_study
from scanner.results.run_result import read_result
from storage.database import open_database
from storage.runs.store import find_run


def report(
    *runs: int | str, output: str | Path | None = None, db: str | Path = "stirscan.duckdb"
) -> Report:
    """Build the report of a stored run, or a comparison of several runs.

    Args:
        *runs: The runs' ids or names. The default is the latest run.
        output: A file to write the report to, whose name ends in `.html`, `.xlsx` or `.csv`.
        db: The database file.

    Returns:
        The report. `tables` holds each table as a frame, by title. `records` holds the rows that a
        CSV file would have.

    Raises:
        UsageError: The file's ending is unknown, or its folder does not exist.
        DataError: There is no such run, or the file cannot be written.
    """
    if output is not None:
        check_output(Path(output))
    with open_database(Path(db)) as connection:
        found = [find_run(connection, run) for run in runs or [None]]
        distinct = {run.run_id: run for run in found}.values()
        results = [read_result(connection, Path(db), run) for run in distinct]
        is_scan = len(results) == 1 and not found[0].configuration["strategies"]
        study = read_study(connection, results[0]) if is_scan else None
    if study:
        document = scan_report(study)
    else:
        document = comparison_report(results) if len(results) > 1 else pnl_report(results[0])
    if output is not None:
        write_report(document, Path(output))
    return document
