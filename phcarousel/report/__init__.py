"""Reports of results, as data for JSON and as text for people. All times are in seconds."""

from ..lazy import load_lazily

load_lazily(__name__)
