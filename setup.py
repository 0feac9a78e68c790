"""Compiles each `.pyx` beside the module that it serves. All else is in pyproject.toml."""

import os
import platform
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

JOBS = min(os.cpu_count() or 1, 8)
SHARED = "streammst._cython"  # Cython's own helpers, of which each module would otherwise carry a copy
FLAGS = ["-O3", "-g0", "-fno-strict-aliasing", "-ffp-contract=off", "-fvisibility=hidden"]
if platform.machine() == "x86_64":
    FLAGS.append("-mpopcnt")  # NumPy needs it too
if os.environ.get("STREAMMST_PORTABLE"):
    FLAGS.append("-DSTREAMMST_PORTABLE")


class BuildKernels(build_ext):
    def build_extensions(self):
        self.extensions.sort(key=lambda module: -os.path.getsize(module.sources[0]))  # so that no core ends alone
        for module in self.extensions:
            # Reading C++ headers takes as long as compiling a kernel, so only those that need <charconv> use it.
            module.extra_compile_args = module.extra_compile_args + ["-std=c++17"] * (module.language == "c++")
        super().build_extensions()


kernels = [
    Extension(".".join(source.with_suffix("").parts), [str(source)], ["."], extra_compile_args=FLAGS)
    for source in sorted(Path("streammst").rglob("*.pyx"))
]
shared = Extension(SHARED, ["streammst/_cython.c"], extra_compile_args=["-O1", "-g0"])
directives = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "initializedcheck": False,
    "auto_pickle": False,
    "binding": False,
}
if __name__ == "__main__":  # Cython's worker processes may import this file
    modules = cythonize(
        [shared, *kernels],
        nthreads=JOBS,
        build_dir="build/cython",
        compiler_directives=directives,
        shared_utility_qualified_name=SHARED,
    )
    setup(ext_modules=modules, cmdclass={"build_ext": BuildKernels}, options={"build_ext": {"parallel": JOBS}})
