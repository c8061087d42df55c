"""Phase-type laws as JSON files."""

import json
import os
from typing import Any

from ..distributions.phase_type import PhaseType, require_phase_type
from ..errors import InputError
from .files import write_atomically
from .source import Source, decode, read_bytes

FORMAT = "phcarousel-model"
FORMAT_VERSION = 1


def save_model(model: Any, path: str | os.PathLike[str]) -> None:
    """Write a `PhaseType`, or the result of `fit`, as JSON that `load_model` restores exactly."""
    law = require_phase_type(getattr(model, "distribution", model))
    fields = {"format": FORMAT, "format_version": FORMAT_VERSION}
    if hasattr(model, "summary"):
        fields["fit"] = model.summary()
    fields["alpha"] = law.alpha.tolist()
    lines = [f'  "{key}": {json.dumps(value, allow_nan=False)},' for key, value in fields.items()]
    rows = ",\n".join(f"    {json.dumps(row)}" for row in law.T.tolist())
    write_atomically(path, "\n".join(["{", *lines, '  "T": [', rows, "  ]", "}", ""]).encode())


def load_model(path: Source) -> PhaseType:
    """Read a saved model, or any JSON object with the keys ``alpha`` and ``T``."""
    shape = 'a model is a JSON object such as {"alpha": [1, 0], "T": [[-2, 2], [0, -2]]}'
    try:
        document = json.loads(decode(read_bytes(path)), object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno} is not valid JSON ({error.msg}); {shape}") from None
    except RecursionError:
        raise InputError(f"the JSON is nested too deeply; {shape}") from None
    if not isinstance(document, dict) or document.get("format", FORMAT) != FORMAT:
        raise InputError(f"this file is not a model; {shape}")
    version = document.get("format_version", FORMAT_VERSION)
    if type(version) not in (int, float) or version % 1 or version < 1:
        raise InputError(f"format_version must be a whole number from 1, got {version!r}")
    if version > FORMAT_VERSION:
        raise InputError(
            f"this model has format version {version}, newer than the {FORMAT_VERSION} that this "
            "release reads; upgrade phcarousel"
        )
    for key in ("alpha", "T"):
        if key not in document:
            raise InputError(f"the file has no {key!r}; {shape}")
    return PhaseType(document["alpha"], document["T"])


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    document: dict[str, Any] = {}
    for key, value in pairs:
        if key in document:
            raise InputError(f"the key {key!r} occurs twice; keep one")
        document[key] = value
    return document
