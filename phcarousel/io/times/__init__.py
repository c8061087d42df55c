"""Reading pick times, in seconds, from text files, workbooks and DataFrames."""

from ...lazy import load_lazily

load_lazily(__name__)
