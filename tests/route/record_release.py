"""Records a release's interface, for `test_compatibility.py`. Run it with the Python that has that release:

python tests/route/record_release.py tests/fixtures
"""

import dataclasses
import inspect
import json
import os
import re
import subprocess
import sys
import tempfile
import typing
from pathlib import Path

import numpy as np
from PIL import Image

import streammst

COMMANDS = ["ingest", "solve", "preview", "info", "plan", "verify", "cluster", "segment", "generate"]
RUNS = [
    "ingest edges.csv -o made.h5",
    "info graph.h5 --check",
    "preview edges.csv",
    "solve edges.csv",
    "solve edges.csv --workers 1",
    "solve graph.h5 --vertex-list vertices.txt",
    "solve graph.h5 --method prim",
    "solve edges.csv --method bloom --repair --expected-vertices 5",
    "solve matrix.npy",
    "solve matrix.npy --duplicates sum",
    "solve points.npy --metric euclidean",
    "plan graph.h5",
    "plan points.npy --metric cosine",
    "verify graph.h5 tree.csv",
    "cluster graph.h5 --thresholds 1,2",
    "cluster edges.csv --min-cluster-size 2",
    "cluster points.npy --metric cosine --min-cluster-size 2",
    "segment picture.png --compare",
    "generate star --vertices 5 -o star.csv",
]
EDGES = [("Alder", "Birch", 7.5), ("Birch", "Cedar", 10.0), ("Alder", "Cedar", 9.0), ("Elm", "Fir", -1.0)]


def write_inputs():
    Path("edges.csv").write_text("source,target,weight\na,b,1\nb,c,5\na,c,2\nc,d,3\n")
    Path("tree.csv").write_text("source,target,weight\na,b,1\na,c,2\nc,d,3\n")
    Path("vertices.txt").write_text("lone\n")
    streammst.ingest("edges.csv", "graph.h5")
    np.save("matrix.npy", np.abs(np.subtract.outer(*[np.arange(5.0) ** 2] * 2)))
    np.save("points.npy", np.random.default_rng(0).random((20, 2)))
    Image.linear_gradient("L").resize((8, 8)).save("picture.png")


def output_of(arguments):
    command = [sys.executable, "-m", "streammst", *arguments.split()]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def flags_of(command):
    usages = re.findall(r"(?m)^  (-\S+(?: \S+)*)", output_of(f"{command} --help"))
    return sorted(re.findall(r"(?<![\w-])--?[a-z][\w-]*", " ".join(usages)))


def keys_in(value, prefix=""):
    """Every key of a JSON value, with nested ones as `ingest.inputs.name`."""
    if isinstance(value, list):
        return set().union(*(keys_in(item, prefix) for item in value))
    if not isinstance(value, dict):
        return set()
    keys = {prefix + key for key in value}
    for key, item in value.items():
        if key not in ("memory_breakdown", "reasons"):  # Their keys are phrases for people.
            keys |= keys_in(item, f"{prefix}{key}.")
    return keys


def keys_of(run):
    return sorted(keys_in(json.loads(output_of(f"{run} --json"))))


def positional_of(function):
    parameters = inspect.signature(function).parameters.values()
    return [parameter.name for parameter in parameters if parameter.kind is parameter.POSITIONAL_OR_KEYWORD]


def keywords_of(function):
    """Keywords may be in the signature, or in the `TypedDict` that it unpacks."""
    keywords = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind is parameter.VAR_KEYWORD:
            (options,) = typing.get_args(typing.get_type_hints(function)[parameter.name])
            keywords += options.__annotations__
        else:
            keywords.append(parameter.name)
    return sorted(keywords)


def members_of(kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    attributes = dir(streammst.solve(EDGES)) if kind is streammst.Forest else dir(kind)
    return sorted({name for name in [*fields, *attributes] if not name.startswith("_")} - set(dir(Exception)))


def record():
    public = {name: getattr(streammst, name) for name in streammst.__all__}
    functions = {name: value for name, value in public.items() if inspect.isfunction(value)}
    interface = {
        "positional": {name: positional_of(function) for name, function in functions.items()},
        "keywords": {name: keywords_of(function) for name, function in functions.items()},
        "members": {name: members_of(value) for name, value in public.items() if inspect.isclass(value)},
        "flags": {command: flags_of(command) for command in COMMANDS},
        "json": {run: keys_of(run) for run in RUNS},
    }
    return {part: {name: " ".join(words) for name, words in items.items()} for part, items in interface.items()}


if __name__ == "__main__":
    prefix = Path(sys.argv[1]).resolve() / f"release-{streammst.__version__}"
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        write_inputs()
        Path(f"{prefix}.json").write_text(json.dumps(record(), indent=1) + "\n")
        streammst.solve(EDGES, f"{prefix}-forest.h5", vertex_list=["Gorse"], force=True)
        streammst.solve(EDGES, f"{prefix}-maximum-forest.h5", vertex_list=["Gorse"], maximum=True, force=True)
