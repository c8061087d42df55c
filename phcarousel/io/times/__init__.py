"""From tables of cells to pick times in seconds."""

from .account import Reading
from .read import read_sample, read_times

__all__ = ["Reading", "read_sample", "read_times"]
