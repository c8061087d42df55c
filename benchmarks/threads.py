"""Two fits at once, with default BLAS threads against one each: python -m benchmarks.threads"""

import os
import subprocess
import sys

from benchmarks.common import THREAD_VARIABLES, finish, row

FIT = """
import time
import phcarousel as pc
from tests.support import peer_sample
times = peer_sample("lognormal")
start = time.perf_counter()
pc.fit(times, 20)
print(time.perf_counter() - start)
"""


def two_at_once(environment):
    command = [sys.executable, "-c", FIT]
    fits = [subprocess.Popen(command, env=environment, stdout=subprocess.PIPE) for _ in range(2)]
    return max(float(fit.communicate()[0]) for fit in fits)


if __name__ == "__main__":
    default = {name: value for name, value in os.environ.items() if name not in THREAD_VARIABLES}
    free, pinned = (min(two_at_once(own) for _ in range(3)) for own in (default, os.environ))
    row("two fits at once: default threads / one each", free / pinned, 1.3, f"{free:.2g} s")
    finish()
