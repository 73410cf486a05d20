"""The tables of ticks, as of format 1."""

TICK_TABLES = ""
