"""The tables of runs, as of format 1."""

RUN_TABLES = ""
