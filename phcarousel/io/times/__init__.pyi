from .read import read_sample, read_times
from .reading import Reading

__all__ = ["Reading", "read_sample", "read_times"]
