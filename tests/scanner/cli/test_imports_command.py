import json

from scanner.api.imports import imports
from scanner.api.ingest import ingest


def test_a_mistaken_import_is_listed_and_removed(stirscan, tmp_path):
    db = tmp_path / "stirscan.duckdb"
    for name, price in (("right.csv", 95.5), ("[wrong].csv", 96.5)):
        (tmp_path / name).write_text(f"date,SR3Z4\n2024-03-05,{price}\n")
        result = ingest(tmp_path / name, db=db)
    assert "it revises 1 of the stored ticks" in result.warnings[0]
    assert "[wrong].csv" in stirscan("imports").stdout
    assert json.loads(stirscan("imports", "--remove", 2, "--json").stdout)["removed"] == 1
    assert imports(db=db)[["import", "ticks"]].values.tolist() == [[1, 1]]
