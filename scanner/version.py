"""Which code made a run."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

_PACKAGES = ("scanner", "feeds", "strategies", "storage", "rates")


@cache
def code_version() -> str:
    """Return the release and a digest of the source. The digest reveals an edited copy."""
    digest, root = hashlib.sha256(), Path(__file__).parent.parent
    for package in _PACKAGES:
        for path in sorted((root / package).rglob("*.py")):
            digest.update(path.read_bytes())
    return f"{version('stir-scanner')}+{digest.hexdigest()[:12]}"
