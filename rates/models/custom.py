"""The base class of a user's own convexity model, and the checks on such a class."""

import inspect
import math
from abc import abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

from rates.errors import UsageError
from rates.models.base import DEFAULT_SIGMA, GaussianModel, Model, require_sigma
from rates.models.hull_white import HoLee
from rates.models.interface import Compounding

# Calibration gives parameters of these names a meaning of its own.
_RESERVED = ("steps", "root_sigma")


@dataclass(frozen=True)
class CustomModel(Model):
    """Is the base of a convexity model of your own.

    Subclass `CustomModel` as a frozen dataclass, and write `formula`. Each field is a parameter,
    which `--param KEY=VALUE` sets and the field's annotation checks.

    Attributes:
        sigma: The short rate's normal volatility, where 0.01 is 100 bp a year. Calibration
            estimates it unless it is given.
    """

    sigma: float = DEFAULT_SIGMA

    def __post_init__(self) -> None:
        require_sigma(self.sigma)

    @abstractmethod
    def formula(
        self,
        futures_rate: float,
        t1: float,
        t2: float,
        accrual_years: float,
        compounding: Compounding,
    ) -> float:
        """Return the futures rate less the forward rate, as a decimal: 0.0001 is 1 bp.

        The method is called only for a rate that is not yet fully known.

        Args:
            futures_rate: The futures rate as a decimal: 0.05 at a price of 95.
            t1: Years until the period starts; negative for an overnight rate inside its period.
            t2: Years until the period ends.
            accrual_years: The period's length by the contract's day count.
            compounding: "simple" for a rate fixed at t1, "compounded" for one that compounds until
                t2, "averaged" for the mean overnight rate from t1 to t2, or "continuous" for the
                textbook's continuously compounded rate.

        Raises:
            UsageError: The model cannot price this period.
        """

    @property
    def name(self) -> str:
        return type(self).__name__

    @property
    def dynamics(self) -> GaussianModel:
        """Return how rates move, which calibration needs. By default rates move in parallel."""
        return HoLee(self.sigma)

    @property
    def short_rate_sigma(self) -> float:
        return self.sigma

    def _adjustment(
        self, futures_rate: float, t1: float, t2: float, accrual: float, compounding: Compounding
    ) -> float:
        return self.formula(futures_rate, t1, t2, accrual, compounding)


def checked_model(
    kind: object, source: str, guard: Callable[[], AbstractContextManager[None]]
) -> type[CustomModel]:
    """Return a subclass of a user's model whose results are checked.

    Args:
        kind: What the user's file defines.
        source: The model's name in error messages.
        guard: Opens the context in which each call into the user's code runs.

    Raises:
        UsageError: `kind` is not a complete subclass of `CustomModel`.
    """
    base: Any = _require_custom_model(kind, source)

    class Checked(base):  # type: ignore[misc]
        def __init__(self, **parameters: Any) -> None:
            with guard():
                super().__init__(**parameters)
            require_sigma(self.sigma)  # The user's __post_init__ may not call ours.

        @property
        def dynamics(self) -> GaussianModel:
            with guard():
                dynamics = super().dynamics
                if not isinstance(dynamics, GaussianModel):
                    raise TypeError("dynamics must be a property that returns a GaussianModel.")
            return dynamics

        def formula(self, futures_rate: float, t1: float, t2: float, *rest: Any) -> float:
            with guard():
                value = super().formula(futures_rate, t1, t2, *rest)
                # A NaN would silence the scanners, and 1 or more can only be in the wrong unit.
                if not (isinstance(value, Real) and math.fabs(value) < 1):
                    raise ValueError(
                        f"formula returned {value!r} for years {t1:g} to {t2:g}. "
                        "It must return a decimal rate, where 0.0001 is 1 bp."
                    )
            return float(value)

    Checked.__name__ = Checked.__qualname__ = base.__name__
    return Checked


def _require_custom_model(kind: object, source: str) -> type[CustomModel]:
    if not (isinstance(kind, type) and issubclass(kind, CustomModel)):
        raise UsageError(
            f"{source} is not a model. Make it a subclass of rates.models.custom.CustomModel."
        )
    if inspect.isabstract(kind):
        missing = " or ".join(sorted(kind.__abstractmethods__))
        raise UsageError(f"{source} has no method {missing}. Write one.")
    # Without the decorator the base's defaults would silently beat the class's own.
    for parent in kind.__mro__[: kind.__mro__.index(CustomModel)]:
        if inspect.get_annotations(parent) and "__dataclass_fields__" not in vars(parent):
            raise UsageError(
                f"{source} declares parameters. Put @dataclass(frozen=True) above its class."
            )
    for field in fields(kind):
        default = field.default
        if field.name in _RESERVED:
            raise UsageError(f"{source} has a parameter {field.name}, a reserved name. Rename it.")
        if "__slots__" not in vars(kind) and getattr(kind, field.name, default) is not default:
            raise UsageError(
                f"{source} sets {field.name} without a type, which has no effect. "
                f"Annotate it, as in {field.name}: float = 0.01."
            )
    return kind
