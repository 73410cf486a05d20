"""Sources of tick batches: files, vendors, the simulator and live feeds."""
