import pytest
import QuantLib as ql


@pytest.fixture(autouse=True)
def _quantlib_globals():
    yield
    ql.IndexManager.instance().clearHistories()
    ql.Settings.instance().evaluationDate = ql.Date()
