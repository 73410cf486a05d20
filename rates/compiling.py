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

_OPTIONS = {"error_model": "numpy", "fastmath": {"reassoc"}, "no_cfunc_wrapper": True}


def cache_folder(name: str, sources: Iterable[Path]) -> Path | None:
    """Return a writable folder named by a digest of the sources, or None if there is none.

    Numba's own cache would not notice a change in a function that the compiled function calls.
    """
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
        dispatcher = numba.njit(cache=True, **options)(function)
    finally:
        numba.config.CACHE_DIR = previous
    _load_without_compiler(getattr(dispatcher, "_cache", None))
    return dispatcher


def _load_without_compiler(stored: Any) -> None:
    """Make a function's cache load its machine code with only Numba's runtime set up.

    Numba would first import its whole compiler and SciPy, which takes a third of a second. If a
    version of Numba builds its cache in another way, the cache is left unchanged.
    """
    from numba.core.runtime import rtsys

    if not hasattr(stored, "_load_overload"):
        return
    usual = stored.load_overload

    def load(signature: Any, context: Any) -> Any:
        try:
            rtsys.initialize(context)
            return stored._load_overload(signature, context)
        except (OSError, TypeError):
            return usual(signature, context)

    stored.load_overload = load


@cache
def _package_folder(package: Path, callees: frozenset[Path]) -> Path | None:
    sources = (path for each in callees | {package} for path in each.glob("*.py"))
    return cache_folder(package.name, sorted(sources))


def compiled_when_called(function: Function) -> Function:
    """Compile a function on its first call, because Numba is slow to import.

    The function may call other functions that have this decorator, and may read constants of its
    own package or of a callee's package. The compiler may reorder the function's sums, to use the
    processor's vector instructions.
    """
    package, packages, compiled = Path(inspect.getfile(function)).parent, set[Path](), None

    def linked() -> FunctionType:
        names, callees = function.__globals__, {}
        for name in function.__code__.co_names:
            if hasattr(names.get(name), "as_callee"):
                callees[name] = names[name].as_callee()
                packages.update(names[name].packages)
        packages.add(package)
        return FunctionType(function.__code__, names | callees)

    @cache
    def as_callee() -> Any:
        """Return the compiled function with no entry from Python, which halves compile time."""
        return jit(linked(), None, no_cpython_wrapper=True, **_OPTIONS)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            code = linked()
            compiled = jit(code, _package_folder(package, frozenset(packages)), **_OPTIONS)
        return compiled(*arguments)

    vars(call).update(as_callee=as_callee, packages=packages)
    return cast(Function, call)
