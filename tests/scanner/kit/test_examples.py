import numpy as np
import pandas as pd
import pytest

import scanner
from tests.conftest import ROOT
from tests.scanner.kit.strips import at_closes, dealt, nth

EXAMPLES = [
    ("rolling_spread.py:RollingSpread", "eurodollar_strip", "2008-09-16"),
    ("roll_down.py:RollDown", "eurodollar_strip", "2008-09-16"),
    ("meeting.py:FadeTheMeeting", "fed_funds", "2022-06-13"),
]


def real_file(shared, name):
    return pd.read_csv(next((shared / "data" / "market").glob(f"{name}*")))


@pytest.mark.parametrize("example", [each[0] for each in EXAMPLES])
def test_an_example_is_under_forty_lines(example):
    assert len((ROOT / "examples" / example.partition(":")[0]).read_text().splitlines()) < 40


@pytest.mark.long
@pytest.mark.parametrize(("example", "name", "cut"), EXAMPLES)
def test_cutting_off_later_data_changes_no_earlier_fill(shared, tmp_path, example, name, cut):
    frame, fills = real_file(shared, name), []
    for db, rows in (("whole", frame), ("cut", frame[frame["time"] < cut])):
        scanner.ingest(rows, db=tmp_path / db)
        fills.append(scanner.backtest(f"{ROOT}/examples/{example}", db=tmp_path / db).fills)
    whole, early = fills
    assert 10 < len(early) < len(whole)
    pd.testing.assert_frame_equal(whole[whole["time"] < cut], early, check_exact=True)


@pytest.mark.long
def test_on_real_closes_a_rolling_position_has_only_its_entry_and_its_rolls(shared, market):
    frame = real_file(shared, "eurodollar_strip").query("'2005' < time < '2014'")
    table = frame.assign(time=frame["time"].str[:10]).pivot(index="time", columns="symbol")["price"]
    holds = at_closes(lambda context: context.target({"ED#5-ED#9": 10}))
    db, span = market("eurodollar_strip"), {"start": "2005-01-01", "end": "2013-12-31"}
    run = scanner.backtest(holds, db=db, **span)
    wanted, held = [], {}
    for day, following in zip(table.index, table.index[1:], strict=False):
        if (legs := {nth(day, 5): 10, nth(day, 9): -10}) != held:
            wanted += [(following, s, -q) for s, q in held.items()]
            wanted += [(following, s, q) for s, q in legs.items()]
            held = legs
    assert len(wanted) == 2 + 36 * 4
    assert dealt(run.fills) == sorted(wanted)
    np.testing.assert_allclose(run.fills["cost"], 10 * (2.11 + 25 * 0.25 / 2))
    gross = 2500 * sum(q * (table[s].ffill().iloc[-1] - table[s][day]) for day, s, q in wanted)
    pnl, funding = run.summary.iloc[0][["pnl", "funding"]]
    assert pnl - funding == pytest.approx(gross - run.fills["cost"].sum(), abs=0.02)
    spread = [100 * (table[nth(day, 5)][day] - table[nth(day, 9)][day]) for day in table.index]
    np.testing.assert_allclose(
        scanner.prices("ED#5-ED#9", db=db, **span).iloc[:, 0], spread, atol=1e-8
    )
