"""Checks of stored ticks: which scanners and strategies can run, and which ticks are suspect."""
