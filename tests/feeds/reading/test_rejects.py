import csv

from scanner import ingest


def test_each_days_rejected_rows_are_kept_once(tmp_path):
    for day in ("02", "03", "03"):
        rows = f'2026-03-{day},SR3Z6,96.5\n2026-03-{day},SR3H7,"9x\n{day}"\n'
        (path := tmp_path / f"{day}.csv").write_text("date,symbol,price\n" + rows)
        saved = ingest(path, db=tmp_path / "a.duckdb", skip_bad=True).rejects
    with saved.open(newline="") as file:
        assert [row["row"][-2:] for row in csv.DictReader(file)] == ["02", "03"]
