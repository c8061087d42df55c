"""Maximum-likelihood fitting of phase-type distributions. The entry points are in `fits`."""

from ...lazy import load_lazily

load_lazily(__name__)
