"""The Legendre spectral solver (``method="spectral"``), for phase-type picks that are not stiff."""

from ...lazy import load_lazily

load_lazily(__name__)
