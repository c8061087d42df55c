"""Compiles the inner loops of the batch simulation. Without a compiler they run as plain Python."""

from Cython.Build import cythonize
from setuptools import Extension, setup

LOOPS = Extension("phcarousel.simulation.batches.loops", ["phcarousel/simulation/batches/loops.py"])
# The bounds checks cost under a fifth of a plan's time, and turn a bad index into an IndexError.
CHECKS = {"boundscheck": True, "wraparound": False, "cdivision": True}
# The types come from loops.pxd; the annotations in loops.py are for the type checker.
DIRECTIVES = CHECKS | {"language_level": 3, "annotation_typing": False}

extensions = cythonize([LOOPS], compiler_directives=DIRECTIVES, build_dir="build", quiet=True)
for extension in extensions:
    extension.optional = True

setup(ext_modules=extensions)
