import re

import streammst
from helpers import ROOT

PACKAGE = ROOT / "streammst"
TABLE = re.findall(r"(?m)^\| (`.*`) \|", (ROOT / "docs" / "architecture.md").read_text())
LAYER = {place: depth for depth, row in enumerate(TABLE) for place in re.findall(r"`(\w+)`", row)}
LAYER["types"] = LAYER["edges"]
IMPORT = re.compile(r"(?:from|import) streammst\.(\w+)|from streammst import \(?([\w\s,]+?)(?:\)|\n(?! ))")


def sources():
    for path in PACKAGE.rglob("*"):
        place = path.relative_to(PACKAGE).parts[0].partition(".")[0]
        if path.suffix in (".py", ".pyx", ".pxd", ".pxi", ".pyi", ".h") and not place.startswith("__"):
            yield path, place.lstrip("_"), path.read_text()


def test_imports_point_down_the_table():
    seen = set()
    for path, place, text in sources():
        for name in re.findall(r"\w+", " ".join(map(" ".join, IMPORT.findall(text)))):
            if name != "__version__":
                assert LAYER[name.lstrip("_")] >= LAYER[place], f"{path} imports {name}"
                seen.add(name)
    assert len(seen) > 15


def test_only_the_store_imports_h5py():
    assert {place for _, place, text in sources() if re.search(r"(import|from) h5py", text)} == {"store"}


def test_one_module_makes_the_calls_that_differ_between_systems():
    calls = (
        'sched_getaffinity|sync_file_range|posix_fadvise|O_TMPFILE|["/]proc\\b|MADV_HUGE|RUSAGE_|malloc_trim|from_chars'
    )
    assert {path.stem.lstrip("_") for path, _, text in sources() if re.search(calls, text)} == {"system"}


def test_no_module_reaches_into_anothers_private_fields():
    for path, _, text in sources():
        own = set(re.findall(r"(?:self\.|def |cdef \w+ |(?m:^    ))(_[a-z]\w*)", text)) | {
            "_replace",
            "_asdict",
            "_fields",
            "_exit",
        }
        code = re.sub(r"(?m)^ *from .*", "", text)
        assert set(re.findall(r"[\w)\]]\.(_[a-z]\w*)", code)) <= own, path


def test_the_tests_mirror_the_package():
    folders = {path.parent.name for path in (ROOT / "tests").glob("*/test_*.py")}
    assert all((PACKAGE / name).is_dir() for name in folders)


def test_the_public_names_are_real_and_documented():
    manual = (ROOT / "docs" / "library.md").read_text()
    for name in streammst.__all__:
        assert getattr(streammst, name).__doc__
        assert f"`{name}" in manual, name
    assert callable(streammst.ingest)
