"""Exact waiting times and throughput for one picker and two carousels."""

from . import lazy as _lazy
from .version import __version__ as __version__

_lazy.load_lazily(__name__)
_lazy.keep_old_modules()
