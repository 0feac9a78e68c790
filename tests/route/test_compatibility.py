"""What a release offered is still there. `record_release.py` wrote the fixtures, run by that release."""

import inspect
import json

import pytest
from route import record_release
from route.record_release import EDGES

import oracle
import streammst
from helpers import ROOT, run_json
from oracle import edges_of

FIXTURES = ROOT / "tests" / "fixtures"
RELEASED = json.loads((FIXTURES / "release-0.2.0.json").read_text())


def missing(part, name, found):
    return set(RELEASED[part][name].split()) - set(found)


@pytest.mark.parametrize("file, maximum", [("forest.h5", False), ("maximum-forest.h5", True)])
def test_a_released_saved_forest_opens_whole(file, maximum):
    """These files don't say that they are forests, so the flag must still be taken on trust."""
    path = FIXTURES / f"release-0.2.0-{file}"
    assert streammst.info(path, check=True).edges == 3
    forest = streammst.solve(path, maximum=maximum)
    assert edges_of(forest) == oracle.forest(EDGES, maximum)
    assert forest.labels().tolist() == ["Alder", "Birch", "Cedar", "Elm", "Fir", "Gorse"]
    assert streammst.verify(EDGES, path, maximum=maximum, vertex_list=["Gorse"])
    clusters = streammst.cluster(path, threshold=9.5 if maximum else 8, maximum=maximum).labels.tolist()
    assert clusters == ([0, 1, 1, 2, 3, 4] if maximum else [0, 0, 1, 2, 2, 3])


@pytest.mark.parametrize("name", RELEASED["keywords"])
def test_a_function_keeps_its_arguments(name):
    function = getattr(streammst, name)
    assert not missing("keywords", name, inspect.signature(function).parameters)
    positional = RELEASED["positional"][name].split()
    assert record_release.positional_of(function)[: len(positional)] == positional


@pytest.mark.parametrize("name", RELEASED["members"])
def test_a_class_keeps_its_members(name):
    assert not missing("members", name, record_release.members_of(getattr(streammst, name)))


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_a_command_keeps_its_flags(command):
    assert not missing("flags", command, record_release.flags_of(command))


@pytest.mark.parametrize("run", RELEASED["json"])
def test_a_run_keeps_its_json_keys(run):
    record_release.write_inputs()
    lost = missing("json", run, record_release.keys_in(run_json(*run.split())))
    if run.startswith("plan"):  # A plan need not read its input, and then its list of phases is empty.
        lost = {key for key in lost if not key.startswith("phases.")}
    assert not lost
