"""Reading pick times, order lines and layouts from files, and saving and loading models."""

from ..lazy import load_lazily

load_lazily(__name__)
