"""Studies that build on the solvers: designing a station, and analysing measured pick times."""

from ..lazy import load_lazily

load_lazily(__name__)
