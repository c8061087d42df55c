"""Loading BuTools, the optional backend of moment matching, from the `line-solver` package."""

from __future__ import annotations

import importlib
import importlib.util
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

from ...checks import Array
from ...errors import InputError

_PRIVATE_NAME = "_phcarousel_butools"
#: The BuTools functions to try for each number of moments.
FUNCTIONS = {
    2: ["APHFrom2Moments"],
    3: ["PH2From3Moments", "APHFrom3Moments"],
    5: ["PH3From5Moments"],
}


def available() -> bool:
    """Return whether BuTools is installed."""
    return _find_butools() is not None


def load_butools(module: str = "ph") -> ModuleType:
    """Import a module of BuTools from the copy that the ``line-solver`` package includes.

    Importing ``line_solver`` itself takes seconds, edits `sys.path` and changes pandas options. So
    only its BuTools folder is loaded, as a package with a private name.

    Parameters
    ----------
    module : str, default "ph"
        The name of the BuTools module, such as ``"ph"`` or ``"map"``.

    Returns
    -------
    module
        The imported module.

    Raises
    ------
    InputError
        If BuTools is not installed.
    """
    folder = _find_butools()
    if folder is None:
        raise InputError(
            "BuTools is not installed",
            remedy="run pip install '.[butools]' in the phcarousel checkout, or use the native "
            "backend",
        )
    if _PRIVATE_NAME not in sys.modules:
        spec = importlib.util.spec_from_file_location(_PRIVATE_NAME, folder / "__init__.py")
        assert spec is not None
        assert spec.loader is not None
        package = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(package)
        sys.modules.setdefault(_PRIVATE_NAME, package)
    with warnings.catch_warnings():
        # BuTools imports the deprecated numpy.matlib.
        warnings.simplefilter("ignore")
        return importlib.import_module(f"{_PRIVATE_NAME}.{module}")


def representations(moments: Array) -> Iterator[tuple[Any, Any]]:
    """Yield the unverified (alpha, T) from each BuTools function that accepts the moments."""
    ph = load_butools()
    for name in FUNCTIONS[moments.size]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                representation = getattr(ph, name)(moments.tolist())
        except Exception:  # BuTools signals "no fit" with a bare Exception.
            continue
        yield representation


def _find_butools() -> Path | None:
    """Locate BuTools within `line_solver` without importing either, or return None."""
    spec = importlib.util.find_spec("line_solver")
    if spec is None or spec.origin is None:
        return None
    folder = Path(spec.origin).parent / "lib" / "thirdparty" / "butools"
    return folder if folder.is_dir() else None
