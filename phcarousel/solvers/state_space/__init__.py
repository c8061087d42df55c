"""The state-space solver (``method="schur"``), which works in double precision."""

from ...lazy import load_lazily

load_lazily(__name__)
