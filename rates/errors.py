"""The errors a user is meant to read. Each message gives the cause and the remedy."""


class StirscanError(Exception):
    """An expected failure. The command line prints its message and exits with 1."""


class UsageError(StirscanError, ValueError):
    """A setting or argument is wrong. The command line exits with 2."""


class DataError(StirscanError):
    """Market data is malformed, missing or inconsistent."""


class UnknownSymbolError(DataError):
    """A symbol names no instrument that stirscan knows."""
