"""Writes a report in the format that the file's name asks for."""

from pathlib import Path

import pyarrow as pa

from feeds.table_file import whole_file, write_table
from rates.errors import UsageError
from scanner.reports.document import Report

_SUFFIXES = (".html", ".htm", ".xlsx", ".csv")


def check_output(path: Path) -> None:
    """Refuse an output path that will not do, before any long work starts."""
    if path.suffix.lower() not in _SUFFIXES:
        raise UsageError(f"Cannot write {path}: end the name in .html, .xlsx or .csv.")
    if not path.parent.is_dir():
        raise UsageError(f"The folder {path.parent} does not exist. Create it first.")


def write_report(report: Report, path: Path) -> None:
    """Write a report to a file, which appears whole or not at all."""
    check_output(path)
    if path.suffix.lower() == ".csv":
        write_table(path, [pa.Table.from_pandas(report.records, preserve_index=False)])
        return
    if path.suffix.lower() == ".xlsx":
        from scanner.reports.formats.workbook import workbook_bytes

        content = workbook_bytes(report)
    else:
        from scanner.reports.formats.page import html_page

        content = html_page(report).encode()
    with whole_file(path) as file:
        file.write(content)
