"""Compiling with Numba, and where the machine code is kept between runs."""

import hashlib
import inspect
import os
import tempfile
from collections.abc import Callable, Iterable
from functools import cache, wraps
from pathlib import Path
from types import FunctionType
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


@cache
def _package_folder(package: Path) -> Path | None:
    return cache_folder(package.name, sorted(package.glob("*.py")))


def compiled_when_called(function: Function) -> Function:
    """Compile a function on its first call, because Numba is slow to import.

    It may call others like it, and read constants, of its own package. Its sums may be taken in
    any order, so that they use the processor's vectors.
    """

    @cache
    def machine_code() -> Any:
        names = function.__globals__
        callees = {
            name: names[name].machine_code()
            for name in function.__code__.co_names
            if hasattr(names.get(name), "machine_code")
        }
        linked = FunctionType(function.__code__, names | callees)
        folder = _package_folder(Path(inspect.getfile(function)).parent)
        return jit(linked, folder, error_model="numpy", fastmath={"reassoc"})

    @wraps(function)
    def call(*arguments: Any) -> Any:
        return machine_code()(*arguments)

    vars(call)["machine_code"] = machine_code
    return cast(Function, call)
