"""The errors a user is meant to read. Each message gives the cause and the remedy."""


class StirscanError(Exception):
    """Reports an expected failure. The command line prints the message and exits with 1."""


class UsageError(StirscanError, ValueError):
    """Reports a wrong setting or argument. The command line exits with 2."""


class DataError(StirscanError):
    """Reports market data that is malformed, missing or inconsistent."""


class UnknownSymbolError(DataError):
    """Reports a symbol that names no instrument known to stirscan."""
