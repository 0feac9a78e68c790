import pytest
from route import input_kinds


@pytest.fixture(scope="session")
def inputs(tmp_path_factory):
    """A folder with the small graph in every kind of file. Tests only read it."""
    folder = tmp_path_factory.mktemp("inputs")
    input_kinds.write_files(folder)
    return folder
