"""Validation and conversion of the arguments of public functions.

Most functions take a value and the `name` of its argument. They return the converted value, or
raise an `InputError` that names the argument.
"""

import difflib
import functools
import inspect
import math
import numbers
import reprlib
from collections.abc import Callable, Collection, Sequence, Sized
from typing import Any, ParamSpec, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from .errors import InputError, UnknownOptionError

Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[np.float64]
Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | None


class _HasArray(Protocol):
    """An array with at least one dimension, or a pandas Series."""

    def __array__(self) -> Array: ...

    def __len__(self) -> int: ...


#: An array-like that is not a scalar, for signatures that treat a scalar differently.
Points: TypeAlias = _HasArray | Sequence[float] | Sequence[Sequence[float]]

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

EPS = float(np.finfo(float).eps)

#: Probabilities may miss a sum of 1 by this much, which allows rounding error but not a typo.
PROBABILITY_SLACK = 1e-12

#: The limit on the times, rates and factors of a batch simulation or a plan, and on their
#: reciprocals. A product of three of them and a number of lines then stays finite.
MAX_MAGNITUDE = 1e100

#: The largest lag, and the longest transient, in picks.
MAX_LAG = 10**6


def refuse_masked(values: object, name: str) -> None:
    """Raise an error for masked entries, whose mask a conversion to an array would drop."""
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries", remedy="remove or fill them")


def floats(values: object, name: str) -> Array:
    """Copy `values` to a float array. Infinities are allowed, but NaN and non-numbers are not."""
    refuse_masked(values, name)
    try:
        array = np.asarray(values)
        if array.dtype.kind in "mM":
            raise InputError(
                f"{name} holds dates or time spans", remedy="convert them to numbers first"
            )
        if array.dtype.kind not in "biufO":
            raise TypeError
        result = array.astype(float)
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{name} must be real numbers in a regular shape, got {reprlib.repr(values)}"
        ) from None
    _reject_entries(np.isnan(result), result, name, "a number, not NaN or missing")
    return result


def finite(values: object, name: str) -> Array:
    """Copy `values` to a float array, and require all of them to be finite."""
    is_float_array = type(values) is np.ndarray and values.dtype == float
    if is_float_array and np.count_nonzero(np.isfinite(array := np.array(values))) == array.size:
        return array
    result = floats(values, name)
    _reject_entries(np.isinf(result), result, name, "finite")
    return result


def complex_numbers(values: object, name: str) -> Array:
    """Copy finite numbers to an array, which is complex only if the input is."""
    if not np.iscomplexobj(values):  # type: ignore[arg-type]
        return finite(values, name)
    array = np.asarray(values)
    return np.asarray(finite(array.real, name) + 1j * finite(array.imag, name))


def vector(values: object, name: str, *, positive: bool = False) -> Array:
    """Return a non-empty 1-D array of finite, non-negative (or positive) numbers."""
    result = finite(values, name)
    if result.size == 0:
        raise InputError(f"{name} is empty", remedy="give at least one value")
    if result.ndim > 1 and result.size != max(result.shape):
        raise InputError(f"{name} must be one row or column of numbers, got shape {result.shape}")
    result = result.ravel()
    if positive:
        _reject_entries(result <= 0, result, name, "positive, not zero or negative")
    _reject_entries(result < 0, result, name, "zero or more, not negative")
    return result


def probabilities(values: object, name: str) -> Array:
    """Return a vector of probabilities that sum to 1."""
    result = vector(values, name)
    total = math.fsum(result)
    if abs(total - 1) > PROBABILITY_SLACK:
        raise InputError(f"{name} must sum to 1, not {total!r}", remedy="divide them by their sum")
    return result


def weights(values: object, **observations: Array) -> Array:
    """Return one weight for each observation, not all zero. None gives unit weights.

    The observations are passed as one keyword argument, whose name appears in error messages.
    """
    (sample,) = observations.values()
    result = np.ones(sample.size) if values is None else vector(values, "weights")
    same_length(**observations, weights=result)
    if not result.any():
        raise InputError("all weights are zero", remedy="give some observation a positive weight")
    return result


def same_length(**vectors: Sized) -> None:
    """Raise an error unless all the keyword arguments have the same length."""
    if len({len(values) for values in vectors.values()}) > 1:
        lengths = ", ".join(f"{name} has {len(values)}" for name, values in vectors.items())
        raise InputError(f"{' and '.join(vectors)} must have the same length: {lengths}")


def non_negative(value: object, name: str) -> float:
    """Return one finite number that is zero or more."""
    result = _finite_scalar(value, name)
    if result < 0:
        raise InputError(f"{name} must be zero or more, not negative: got {result!r}")
    return result


def positive(value: object, name: str) -> float:
    """Return one finite number above zero."""
    result = _finite_scalar(value, name)
    if result <= 0:
        raise InputError(f"{name} must be positive, got {result!r}")
    return result


def moderate(value: object, name: str) -> float:
    """Return one positive number that is within a factor of `MAX_MAGNITUDE` of 1."""
    result = positive(value, name)
    if not 1 / MAX_MAGNITUDE <= result <= MAX_MAGNITUDE:
        raise InputError(
            f"{name} must be from {1 / MAX_MAGNITUDE:g} to {MAX_MAGNITUDE:g}, got {result:g}",
            remedy="check the number and its unit",
        )
    return result


def fraction(value: object, name: str) -> float:
    """Return one number strictly between 0 and 1."""
    result = _finite_scalar(value, name)
    if not 0 < result < 1:
        raise InputError(f"{name} must lie strictly between 0 and 1, got {result!r}")
    return result


def whole(value: object, name: str, least: int, most: float = math.inf) -> int:
    """Return an integer from `least` to `most`. A float such as ``1e6`` is accepted."""
    if type(value) is int and least <= value <= most < math.inf:
        return value
    result = _finite_scalar(value, name)
    if not result.is_integer() or not least <= result <= most:
        span = f"of at least {least}" if most == math.inf else f"from {least} to {most:,}"
        raise InputError(f"{name} must be a whole number {span}, got {result:.15g}")
    return int(result)


def lags(values: object) -> Array:
    """Return lags, in picks, as an integer array of the same shape."""
    result = finite(values, "lags")
    if ((result < 0) | (result > MAX_LAG) | (result % 1 != 0)).any():
        raise InputError(f"lags must be whole numbers from 0 to {MAX_LAG:,}")
    return result.astype(int)


def choice(value: object, name: str, options: Collection[str]) -> str:
    """Return `value` if it is one of `options`."""
    if not isinstance(value, str) or value not in options:
        raise InputError(f"unknown {name} {value!r}", remedy=f"choose from {', '.join(options)}")
    return value


# Options that users are likely to pass to the wrong function, and the function that takes them.
_OPTION_OWNERS = {"policy": "simulate"}


def keywords(
    options: type | None = None, explained: Collection[str] = ()
) -> Callable[[Callable[Parameters, Result]], Callable[Parameters, Result]]:
    """Return a decorator that rejects unknown keyword arguments, and suggests the closest name.

    `options` is the `TypedDict` that declares the function's ``**`` argument. The `explained` names
    are passed on, because the function rejects them itself with a more specific message.
    """

    def decorate(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
        parameters = inspect.signature(function).parameters
        valid_names = [
            name
            for name, parameter in parameters.items()
            if parameter.kind != parameter.VAR_KEYWORD
        ]
        if options:
            valid_names += options.__annotations__

        @functools.wraps(function)
        def wrapper(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Result:
            for name in kwargs:
                if name not in valid_names and name not in explained:
                    raise UnknownOptionError(
                        f"{function.__name__} has no option {name!r}",
                        remedy=_unknown_option_remedy(name, valid_names),
                    )
            return function(*args, **kwargs)

        return wrapper

    return decorate


def _unknown_option_remedy(name: str, valid_names: list[str]) -> str:
    if name in _OPTION_OWNERS:
        return f"it is an option of {_OPTION_OWNERS[name]}"
    if closest := difflib.get_close_matches(name, valid_names, 1):
        return f"did you mean {closest[0]!r}?"
    return f"it has {', '.join(valid_names)}"


def generator(seed: Seed) -> np.random.Generator:
    """Return a random generator for a seed, without using NumPy's global random state."""
    if isinstance(seed, np.random.RandomState):
        return np.random.default_rng(seed.randint(2**31, size=4))
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(
            f"seed must be a non-negative whole number or a numpy Generator, got {seed!r}"
        ) from None


def _finite_scalar(value: object, name: str) -> float:
    if type(value) is float and math.isfinite(value):
        return value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be one real number, got {reprlib.repr(value)}")
    try:
        result = float(value)
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise InputError(f"{name} must be finite, not NaN or infinite: got {result!r}")
    return result


def _reject_entries(is_invalid: Array, values: Array, name: str, requirement: str) -> None:
    """Raise an error that gives the index and the value of the first invalid entry, if any."""
    # For a small array, counting takes a fifth of the time of any().
    if np.count_nonzero(is_invalid):
        index = np.unravel_index(np.argmax(is_invalid), is_invalid.shape)
        entry = f"{name}[{', '.join(map(str, index))}]" if index else name
        raise InputError(f"{entry} must be {requirement}: got {float(values[index])!r}")
