"""The command line: the only part of the package that prints."""

from .entry import main

__all__ = ["main"]
