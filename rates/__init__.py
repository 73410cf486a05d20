"""Pure finance: dates, instruments, curves, models and calibration. No I/O and no clock."""
