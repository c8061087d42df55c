"""The Legendre spectral solver (``method="spectral"``), for large or sparse phase-type picks."""

from ...lazy import load_lazily

load_lazily(__name__)
