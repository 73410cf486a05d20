"""Types for a strategy's parameters. Any type that pydantic reads will do as well."""

from datetime import timedelta
from typing import Annotated

from pydantic import Field

from rates.dates.durations import Duration

Count = Annotated[int, Field(ge=1)]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Interval = Annotated[Duration, Field(ge=timedelta(seconds=1))]  # Written as 30m, 4h or 1d.
