import shutil

import pytest

from scanner import backtest, scan
from tests.scanner.swing_market import store_market

SCRIPT = "</script><script>document.title='run'</script><img src=x>"
FORMULA = "=1+1"


@pytest.fixture(scope="session")
def swung(tmp_path_factory):
    """Run 1 is long, run 2 short, and run 3 lasts a week. Their names and labels are awkward."""
    db, strategy = store_market(tmp_path_factory.mktemp("swung"))
    backtest(strategy, db=db, name=SCRIPT, label=SCRIPT, size=10)
    backtest(strategy, db=db, name=FORMULA, label=FORMULA, size=-10)
    backtest(strategy, db=db, name="[bold]week[/]", end="2025-01-10")
    return db


@pytest.fixture(scope="session")
def simulated(dislocated_template, tmp_path_factory):
    """Run 1 records every signal, run 2 a sample and run 3 none. Run 4 trades two strategies."""
    db = shutil.copy(dislocated_template, tmp_path_factory.mktemp("simulated"))
    for record in ("all", "1h", "none"):
        scan(db=db, record=record, sigma_usd=0.01, sigma_eur=0.01)
    backtest(["implied-euribor", "ed-fra-basis"], db=db, record="none", contracts=20)
    return db
