"""Minimum spanning trees of graphs far larger than memory, inside a hard memory cap.

>>> import streammst
>>> streammst.solve([("a", "b", 1), ("b", "c", 5), ("a", "c", 2)], memory="64M")
<Forest of 2 edges on 3 vertices, weight 3, exact>

The names in `__all__` are the whole public interface. The submodules may change.
"""

import importlib
import os
from importlib.machinery import PathFinder
from typing import TYPE_CHECKING, Any

from streammst.errors import InputError, MemoryCapError, StoreError, StreamMSTError, StreamMSTWarning, UsageError

if TYPE_CHECKING:
    from streammst.api import *  # noqa: F403

__version__ = "0.2.0"
__all__ = [  # noqa: F405
    "AdaptiveBloomFilter",
    "BloomFilter",
    "Clustering",
    "Edges",
    "Forest",
    "ImplicitTree",
    "InputError",
    "MemoryCapError",
    "Page",
    "Plan",
    "Preview",
    "Segmentation",
    "StateInfo",
    "StoreError",
    "StoreInfo",
    "StreamMSTError",
    "StreamMSTWarning",
    "UsageError",
    "Verdict",
    "cluster",
    "expected_skips",
    "filter_size",
    "generate",
    "info",
    "ingest",
    "plan",
    "preview",
    "segment",
    "show",
    "solve",
    "solve_implicit",
    "verify",
]

# Python looks in the current folder first, so a clone's bare sources hide the package that `pip install .` built.
_FOLDER = os.path.dirname(__file__)
if PathFinder.find_spec("streammst._edges", [_FOLDER]) is None:
    raise ImportError(
        f"Python found streammst's sources in {_FOLDER}, where its kernels are not compiled for this Python. "
        "If you ran `pip install .`, start Python in another folder, so that it finds the installed package. "
        "To work inside the clone, run `pip install -e .` there.",
        name="streammst",  # with this name, `python -m streammst` prints the message without a traceback
    )


def __getattr__(name: str) -> Any:
    """Loads the library on first use, so that `--help` does not wait for NumPy and HDF5."""
    if name not in __all__:
        raise AttributeError(f"module 'streammst' has no attribute {name!r}")
    return getattr(importlib.import_module("streammst.api"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
