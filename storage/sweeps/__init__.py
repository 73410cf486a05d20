"""The finished backtests of sweeps."""
