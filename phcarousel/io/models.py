"""Phase-type laws as JSON files."""

import json
import os
import re
from collections import Counter
from typing import Protocol

from ..distributions.phase_type import PhaseType, require_phase_type
from ..distributions.process import MAP
from ..errors import InputError
from .files import write_atomically
from .source import Source, decode, read_bytes

FORMAT = "phcarousel-model"
FORMAT_VERSION = 2


class _Fitted(Protocol):
    @property
    def distribution(self) -> PhaseType: ...


class _FittedProcess(Protocol):
    @property
    def process(self) -> MAP: ...


def save_model(
    model: PhaseType | MAP | _Fitted | _FittedProcess, path: str | os.PathLike[str]
) -> None:
    """Write a `PhaseType` or a `MAP`, or its fit, as JSON that `load_model` restores exactly.

    A phase-type law is written in format 1, which every release reads.
    """
    content = getattr(model, "distribution", getattr(model, "process", model))
    fields: dict[str, object] = {"format": FORMAT, "format_version": 1}
    if isinstance(content, MAP):
        fields["format_version"] = 2
        vectors, matrices = {}, {"D0": content.D0, "D1": content.D1}
    else:
        law = require_phase_type(content)
        vectors, matrices = {"alpha": law.alpha.tolist()}, {"T": law.T}
    if hasattr(model, "summary"):
        fields["fit"] = model.summary()
    members = [
        f'  "{key}": {json.dumps(v, allow_nan=False)}' for key, v in (fields | vectors).items()
    ]
    for key, matrix in matrices.items():
        rows = ",\n".join(f"    {json.dumps(row)}" for row in matrix.tolist())
        members.append(f'  "{key}": [\n{rows}\n  ]')
    write_atomically(path, ("{\n" + ",\n".join(members) + "\n}\n").encode())


def load_model(path: Source) -> PhaseType | MAP:
    """Read a saved model, or any JSON object with ``alpha`` and ``T`` or with ``D0`` and ``D1``."""
    shape = 'a model is a JSON object such as {"alpha": [1, 0], "T": [[-2, 2], [0, -2]]}'
    try:
        document = json.loads(decode(read_bytes(path)), object_pairs_hook=without_repeats)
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
    is_process = "alpha" not in document and bool(document.keys() & {"D0", "D1"})
    keys = ("D0", "D1") if is_process else ("alpha", "T")
    for key in keys:
        if key not in document:
            raise InputError(f"the file has no {key!r}; {shape}, or one with D0 and D1")
    first, second = (document[key] for key in keys)
    return MAP(first, second) if is_process else PhaseType(first, second)


def is_model(document: object) -> bool:
    """Tell whether parsed JSON is meant as a model, sound or not, rather than as pick times."""
    if not isinstance(document, dict):
        return False
    if document.get("format") == FORMAT:
        return True
    matrices = [name for name, value in document.items() if _is_matrix(value)]
    if "alpha" in document:
        return "T" in document or bool(matrices) or document.keys() <= {"alpha", "format_version"}
    return bool({"T", "D0", "D1"} & set(matrices))


def holds_model(data: bytes) -> bool:
    """Tell whether a file is a model; if it is no valid JSON, the reader of times says so."""
    if not re.match(rb"[\xef\xbb\xbf\xff\xfe\0\s]*\{", data):
        return False
    text = decode(data)
    if not any(f'"{word}"' in text for word in ("alpha", "T", "D0", "D1", FORMAT)):
        return False
    try:
        return is_model(json.loads(text))
    except (ValueError, RecursionError):
        return False


def without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    """Return the members of a JSON object; the parser alone would keep the last of a name."""
    document = dict(pairs)
    if len(document) < len(pairs):
        name = Counter(name for name, _ in pairs).most_common(1)[0][0]
        raise InputError(f"the key {name!r} occurs twice; keep one")
    return document


def _is_matrix(value: object) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], list)
