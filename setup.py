"""Compiles each `.pyx` beside the module that it serves. All else is in pyproject.toml."""

import os
import platform
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

JOBS = min(len(os.sched_getaffinity(0)), 8)
FLAGS = ["-std=c++17", "-O3", "-g0", "-fno-strict-aliasing"]
if platform.machine() == "x86_64":
    FLAGS.append("-mpopcnt")  # NumPy needs it too

kernels = [
    Extension(".".join(source.with_suffix("").parts), [str(source)], language="c++", extra_compile_args=FLAGS)
    for source in sorted(Path("streammst").rglob("*.pyx"))
]
directives = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "initializedcheck": False,
    "auto_pickle": False,
}
setup(
    ext_modules=cythonize(kernels, build_dir="build/cython", compiler_directives=directives),
    options={"build_ext": {"parallel": JOBS}},
)
