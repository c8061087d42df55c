"""Prints requirements from pyproject.toml: python .ci/requirements.py [--oldest] GROUP ...

A group is "core" or the name of an extra. With --oldest, each lower bound becomes an exact version.
"""

import argparse
import sys
import tomllib
from pathlib import Path

if __name__ == "__main__":
    pyproject = Path(__file__).parents[1] / "pyproject.toml"
    project = tomllib.loads(pyproject.read_text("utf-8"))["project"]
    groups = {"core": project["dependencies"], **project["optional-dependencies"]}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--oldest", action="store_true")
    parser.add_argument("groups", nargs="+", choices=groups)
    arguments = parser.parse_args()
    for group in arguments.groups:
        for requirement in groups[group]:
            versions, separator, marker = requirement.partition(";")
            if arguments.oldest:
                versions = versions.replace(">=", "==")
            sys.stdout.write(f"{versions}{separator}{marker}\n")
