"""Arguments as people type them in a notebook, and our own error for those that cannot serve."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, ParamSpec, TypeVar, get_type_hints

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, ConfigDict, Field, TypeAdapter, ValidationError

from orsaflow.actuarial.curve import Curve
from orsaflow.errors import OrsaflowError
from orsaflow.schemas.study.fields import LARGEST_RATE

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def _first_and_last(span: Any) -> Any:
    if isinstance(span, range) and span.step == 1 and span:
        return span[0], span[-1]
    if not (isinstance(span, tuple | list | np.ndarray) and len(span) == 2):
        raise ValueError("give the first and the last, as (55, 95), or a range with no step")
    if all(isinstance(end, int | float | np.number) for end in span) and span[0] > span[1]:
        raise ValueError("give the lower one first")
    return tuple(span)


Count = Annotated[int, Field(ge=0)]
Positive = Annotated[int, Field(ge=1)]
Year = Annotated[int, Field(ge=1500, le=2500)]
Horizon = Annotated[int, Field(ge=1, le=300)]
Span = Annotated[
    tuple[Annotated[int, Field(ge=0, le=2500)], Annotated[int, Field(ge=0, le=2500)]], BeforeValidator(_first_and_last)
]


def checked(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Holds each argument that is given against its annotation."""
    signature = inspect.signature(function)

    @functools.cache
    def adapter(name: str) -> TypeAdapter[Any]:
        annotation = get_type_hints(function, include_extras=True).get(name, Any)
        return TypeAdapter(tuple[annotation], config=ConfigDict(arbitrary_types_allowed=True, allow_inf_nan=False))  # type: ignore[valid-type]

    @functools.wraps(function)
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        given = signature.bind(*args, **kwargs)
        for name, value in given.arguments.items():
            try:
                (given.arguments[name],) = adapter(name).validate_python((value,))
            except ValidationError as error:
                wanted = error.errors()[0]["msg"].removeprefix("Value error, ").replace("Input", "it")
                shown = repr(value) if len(repr(value)) <= 40 else f"this {type(value).__name__}"
                raise OrsaflowError(f"{name} cannot be {shown}: {wanted}.") from None
        return function(*given.args, **given.kwargs)

    return call


def numbers(values: object, name: str) -> np.ndarray:
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise OrsaflowError(f"{name} must be a number, or a list of numbers.") from None


def curve_of(interest: object) -> Curve:
    """From a flat rate, a frame of `maturity` and `spot_rate`, or a series of spot rates by maturity."""
    if isinstance(interest, pd.DataFrame) and {"maturity", "spot_rate"} <= set(interest):
        interest = interest.set_index("maturity")["spot_rate"]
    if isinstance(interest, pd.Series):
        if interest.empty or list(interest.index) != list(range(1, len(interest) + 1)):
            raise OrsaflowError("A curve needs a spot rate for each of the maturities 1, 2, 3... years, in order.")
    elif not isinstance(interest, int | float | np.number):
        raise OrsaflowError(
            "interest is a rate, or a curve as `read_curve` gives it: a frame of maturity and spot_rate."
        )
    rates = np.atleast_1d(numbers(interest, "interest"))
    if len(unlikely := rates[~((rates >= -0.1) & (rates <= LARGEST_RATE))]):
        raise OrsaflowError(f"An interest rate of {unlikely[0]:.0%} is not likely. Rates are decimals: 0.02 is 2%.")
    return Curve(rates)
