"""Compiling with Numba, and where the machine code is kept between runs."""

import hashlib
import inspect
import os
import tempfile
from collections.abc import Callable, Iterable
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def cache_folder(name: str, sources: Iterable[Path]) -> Path | None:
    """Return a writable folder named after the sources: Numba would miss a changed callee."""
    import numba

    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources))
    digest.update(f"{__file__} {numba.__version__}".encode())
    try:
        root = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        folder = root / "stirscan" / f"{name}-{digest.hexdigest()[:16]}"
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return None
    return folder


def jit(function: Callable[..., Any], folder: Path | None, **options: Any) -> Any:
    """Return a function that is compiled on its first call, or loaded from a folder."""
    import numba

    if folder is None:
        return numba.njit(**options)(function)
    # Numba reads this setting as it decorates, and the host program may have its own.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return numba.njit(cache=True, **options)(function)
    finally:
        numba.config.CACHE_DIR = previous


def compiled_when_called(function: Function) -> Function:
    """Compile a function that calls no other of ours. Numba is slow to import, so that waits."""

    @cache
    def machine_code() -> Any:
        source = Path(inspect.getfile(function))
        return jit(function, cache_folder(source.stem, [source]), error_model="numpy")

    @wraps(function)
    def call(*arguments: Any) -> Any:
        return machine_code()(*arguments)

    return cast(Function, call)
