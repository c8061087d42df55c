"""Checks that mypy flags just the wrong lines of `script.py`: python -m tests.typing.check"""

import re
import subprocess
import sys
from pathlib import Path

SCRIPT = Path(__file__).with_name("script.py")

if __name__ == "__main__":
    lines = enumerate(SCRIPT.read_text().splitlines(), 1)
    expected = {(str(n), line.split("# wrong: ")[1]) for n, line in lines if "# wrong: " in line}
    run = subprocess.run([sys.executable, "-m", "mypy", SCRIPT], capture_output=True, text=True)
    found = set(re.findall(r"(?m)^\S+?:(\d+): error: .*\[([a-z-]+)\]$", run.stdout))
    if found != expected:
        sys.exit(f"{run.stdout}{run.stderr}lines that differ: {sorted(found ^ expected)}")
