"""Detects a user's own file or folder that hides one of stirscan's packages.

This module runs before those packages are imported, so it imports only the standard library.
"""

import sys
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from pathlib import Path

_PACKAGES = ("feeds", "rates", "storage", "strategies")
_ROOT = Path(__file__).resolve().parent.parent
_COMMAND_NAMES = ("stirscan", "stirscan.exe", "stirscan-script.py")


class _OwnPackagesFirst:
    """Finds stirscan's packages beside `scanner`, as an import hook that ignores sys.path."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [str(_ROOT)]) if name in _PACKAGES else None


def check_shadowing() -> None:
    """Make sure that feeds, rates, storage and strategies are stirscan's own packages.

    The `stirscan` command and its workers, which inherit its arguments, pass over a user's module
    of such a name. A user's own program may want the user's module, so in a program the clash is an
    error.

    Raises:
        ImportError: A user's file or folder hides a package. The message names the file or folder.
    """
    hiding = {name: path for name in _PACKAGES if (path := _hiding_path(name))}
    if not hiding:
        return
    if sys.argv and Path(sys.argv[0]).name in _COMMAND_NAMES:
        sys.meta_path.insert(0, _OwnPackagesFirst)
        return
    raise ImportError(
        " ".join(
            f"{path} hides stirscan's package {name!r}. Rename it, for example to my_{path.name}."
            for name, path in hiding.items()
        )
    )


def _hiding_path(name: str) -> Path | None:
    """Return the file or folder that `import name` finds, or None if that is stirscan's own."""
    if name in sys.modules:
        origin = getattr(sys.modules[name], "__file__", None)
    else:
        origin = spec.origin if (spec := find_spec(name)) else None
    if origin is None:
        return None
    file = Path(origin).absolute()
    found = file.parent if file.stem == "__init__" else file
    return None if found.resolve() == (_ROOT / name).resolve() else found
