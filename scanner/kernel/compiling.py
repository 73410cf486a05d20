"""How the kernel is compiled."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numba.extending import register_jitable

from rates import parity
from rates.compiling import Function, cache_folder, jit
from rates.models import gaussian

# The kernel allocates nothing, so it can do without reference counts, which cost more than the
# maths. Fast-math stays off: NaN marks what is missing.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}
_FORMULA_MODULES = (gaussian, parity)


def compiled(function: Function) -> Function:
    """Let the kernel call a function, which stays an ordinary one to Python."""
    register_jitable(forceinline=True, **_OPTIONS)(function)
    return function


@compiled
def at(index: int) -> np.uint64:
    """Return an index as unsigned, so that Numba leaves out its test for a negative one."""
    return np.uint64(index)


def entry_point(function: Callable[..., Any]) -> Any:
    """Compile on first call, or load from the user's cache."""
    return jit(function, _cache_folder(), nogil=True, **_OPTIONS)


def is_cached() -> bool:
    folder = _cache_folder()
    return folder is not None and any(folder.rglob("*.nbc"))


def _cache_folder() -> Path | None:
    sources = sorted(Path(__file__).parent.glob("*.py"))
    sources += [Path(inspect.getfile(module)) for module in _FORMULA_MODULES]
    return cache_folder("kernel", sources)


for _module in _FORMULA_MODULES:
    for _, _formula in inspect.getmembers(_module, inspect.isfunction):
        if _formula.__module__ == _module.__name__:
            compiled(_formula)
