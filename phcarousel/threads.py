"""Running linear algebra on one thread, where more of them only get in each other's way."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

# BLAS has one thread count for the whole process. Only one caller at a time may change it, or the
# second would take the first one's limit for the setting to restore.
_IN_CHARGE = threading.Lock()


@contextmanager
def one_thread() -> Iterator[None]:
    """Limit BLAS to one thread, and restore the caller's setting afterwards.

    On small matrices its threads mostly wait for each other, and far longer if the cores are busy.
    """
    # SciPy has a BLAS of its own, which must be loaded before it can be limited.
    import scipy.linalg  # noqa: F401
    from threadpoolctl import threadpool_limits

    if not _IN_CHARGE.acquire(blocking=False):
        yield
        return
    try:
        with threadpool_limits(1, "blas"):
            yield
    finally:
        _IN_CHARGE.release()
