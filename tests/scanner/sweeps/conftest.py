import pytest

from tests.scanner.swing_market import store_market


@pytest.fixture
def swing(tmp_path):
    """The database, where the `stirscan` fixture looks for it, and the strategy's name."""
    return store_market(tmp_path)
