"""Helpers for the methods ``terms`` and ``to_sympy``. SymPy is an optional dependency."""

from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple

from ... import checks
from ...errors import InputError

if TYPE_CHECKING:
    import sympy

MAX_DIGITS = 1000


class Term(NamedTuple):
    """The function x ↦ coefficient · x^power · exp(root · x)."""

    coefficient: complex
    root: complex
    power: int


def import_sympy() -> ModuleType:
    """Import SymPy, or raise `InputError` with the command that installs it."""
    try:
        import sympy
    except ImportError:
        raise InputError(
            "to_sympy needs SymPy, which is missing", remedy="run pip install sympy"
        ) from None
    return sympy


def checked_digits(digits: int) -> int:
    """Validate the argument `digits` of ``to_sympy``."""
    return checks.whole(digits, "digits", 1, MAX_DIGITS)


def sympy_float(ball: Any, digits: int) -> "sympy.Float":
    """Return the midpoint of a python-flint `arb` interval, to `digits` significant digits."""
    sympy = import_sympy()
    mantissa, exponent = map(int, ball.mid().man_exp())
    return sympy.Float(mantissa, digits) * sympy.Float(2, digits) ** exponent
