"""Many backtests of one strategy: the grid, the workers, and choosing among the results."""
