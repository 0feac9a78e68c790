"""ARFF, NEXUS and MEGA, in each of the forms that their writers use."""

from itertools import combinations, product

import numpy as np
import pytest

import streammst
from helpers import cramped, forest_of, run, run_json, saved
from oracle import all_pairs, forest

NAMES = ["Avena", "Briza media", "Carex_1", "O'Neil;[x]", "Elymus", "Festuca", "Glyceria"]
CELLS = np.random.default_rng(2).permutation(49).reshape(7, 7) / 8
DISTANCES = (CELLS + CELLS.T) * (1 - np.eye(7))


def tree(names, without=()):
    return forest(
        [(names[i], names[j], DISTANCES[i, j]) for i, j in combinations(range(7), 2) if (i, j) not in without]
    )


def rows_of(half, diagonal, page):
    """Each line's row and cells, for pages of so many columns."""
    for start in range(0, 7, page):
        for i in range(7):
            columns = [j for j in range(start, min(7, start + page)) if half == "both" or (j < i) == (half == "lower")]
            columns = sorted({*columns, i} if start <= i < start + page else columns)
            if columns:
                yield i, " ".join(str(DISTANCES[i, j]) for j in columns if diagonal or j != i)


def nexus(form, body):
    taxa = " ".join(map(quoted, NAMES))
    return (
        f"#NEXUS\n[it's a [nested]\n comment; end;]\nBEGIN Taxa;\nDIMENSIONS ntax = 7;\nTAXLABELS {taxa};\nEND;\n"
        f"begin distances; format {form};\nmatrix\n{body};\nend;\nbegin trees; tree t = [&U] (a:1,'b;':2); end;\n"
    )


def quoted(name):
    return name if name.isidentifier() else "'" + name.replace("'", "''") + "'"


@pytest.mark.parametrize(
    ("half", "diagonal", "labels", "page"),
    [form for form in product(["lower", "upper", "both"], [1, 0], [1, 0], [7, 3]) if form[:2] != ("both", 0)],
)
def test_nexus_layouts(half, diagonal, labels, page):
    form = [f"triangle={half}", "diagonal" if diagonal else "nodiagonal", "labels=left" if labels else "no labels"]
    lines = [f"[{i + 1}] {quoted(NAMES[i]) if labels else ''}\t{cells}" for i, cells in rows_of(half, diagonal, page)]
    text = nexus(" ".join(form + ["interleave"] * (page < 7)), "\n".join(lines))
    with cramped(share=1 << 20):
        assert forest_of(text) == tree(NAMES)


LOWER = nexus("missing=x", "\n".join(f"{quoted(NAMES[i])} {cells}" for i, cells in rows_of("lower", True, 7)))


def test_nexus_missing_distances_and_wrapped_rows():
    text = LOWER.replace(f"'Briza media' {DISTANCES[1, 0]}", "briza_media\r\n x\r\n")
    assert forest_of(text) == tree(NAMES, without=[(0, 1)])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LOWER.replace("missing=x", "nodiagonal"), r"line \d+: .* is no distance"),
        (LOWER.partition("\nGlyceria")[0], "row 7 of 7 lacks 7"),
        (LOWER.replace("\nElymus", "\nElymas"), "'Elymas', which is not among"),
        (LOWER + LOWER[6:], "more than one matrix"),
        ("#NEXUS\nbegin data; dimensions ntax=2 nchar=2; matrix a AC b AG; end;", "NEXUS with no matrix.*FASTA"),
        ("#NEXUS\n[open\n", "line 2: the comment"),
    ],
)
def test_nexus_refusals(text, message):
    with pytest.raises(streammst.InputError, match=message):
        forest_of(text)


TAXA = [name.replace("O'Neil;[x]", "O'Neil") for name in NAMES]


def mega(half, page=7, numbered=True, declared=None):
    declared = declared or {"lower": "LowerLeft", "upper": "UpperRight"}[half]
    head = f"#mega\n!Title: Bob's grasses;\n!Format DataType=Distance DataFormat={declared} NTaxa=7;\n"
    names = "".join(f"[{i + 1:2}] #{name}_{{Poales}}\n" for i, name in enumerate(TAXA))
    rows = "".join(f"[{i + 1:2}] " * numbered + f"{cells} [0.01]\n" for i, cells in rows_of(half, False, page))
    return f"{head}!Description\n  d : Estimate [pairwise]\n;\n\n{names}\n[ 1 2 3 ]\n{rows}"


@pytest.mark.parametrize("half", ["lower", "upper"])
@pytest.mark.parametrize(("page", "numbered"), [(7, True), (7, False), (3, True)])
def test_mega_layouts(half, page, numbered):
    assert forest_of(mega(half, page, numbered)) == tree(TAXA)


def test_mega_with_no_format_and_a_missing_distance():
    text = '#MEGA\nTITLE: three\n"a comment"\n#one\n#two\n#three\n1,5 ?\n3\n'
    assert forest_of(text) == [("one", "two", 1.5), ("three", "two", 3)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (mega("upper", numbered=False, declared="LowerLeft"), "row 2 has more than the 1"),
        (mega("lower", declared="UpperRight"), "row 2 has more than the 5"),
        (mega("lower")[:-30], "truncated"),
        (mega("lower").replace("NTaxa=7", "NTaxa=8"), "names 7 taxa"),
        ("#mega\n!Title x;\n!Format DataType=DNA;\n#a\nACGT\n", "FASTA"),
        ("#mega\nTITLE: x\n#a\nACGT\n#b\nACGA\n", "FASTA"),
    ],
)
def test_mega_refusals(text, message):
    with pytest.raises(streammst.InputError, match=message):
        forest_of(text)


POINTS = [[0, 2.5], [3, 0], [0, 0], [4, 7], [9, 1]]
ARFF = (
    "% a page of comments\n" * 600
    + "@RELATION 'two sizes'\n@attribute 'seed length, mm' REAL\n@ATTRIBUTE\tkind{ 1,2,300 }\n"
    + '@attribute width integer [0, 9]\n@attribute note string\n@attribute day date "yyyy-MM-dd"\n\n@DATA\n'
)
DENSE = "0,1,2.5,a,?\n3,300,0,a,?\n0,2,0,?,?\n4,1,7,a,?\n9,300,1,a,?\n"


@pytest.mark.parametrize(
    "rows",
    [
        DENSE,
        DENSE.replace(",", "\t"),
        DENSE.replace(",a,", ", 'it\\'s 5%, \"so\"' ,").replace("\n", " % it's fine\r\n% a comment\r\n\r\n"),
        "{2 2.5}\n{0 3, 1 300, 3 'a, b'}\n{}\n{0 4,2 7}, {2}\n9,300,1,a,?",
    ],
)
def test_arff_rows(rows):
    assert forest_of(ARFF + rows, metric="manhattan") == forest(all_pairs("manhattan", POINTS))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (DENSE + "?,1,2,a,?\n", "line 614"),
        (DENSE + "{7 1}\n", "line 614.*index below 5"),
        (DENSE + "{0 1, 2", "line 614.*not closed"),
        (DENSE + "1,1", "line 614"),
    ],
)
def test_arff_refusals(rows, message):
    with pytest.raises(streammst.InputError, match=message):
        forest_of(ARFF + rows, metric="euclidean")


def test_arff_holds_edges_only_if_its_names_say_so():
    text = "@relation r\n@attribute {} numeric\n@attribute {} numeric\n@attribute weight real\n"
    text += "@data\n1,2,5\n2,3,6\n3,1,9\n"
    assert forest_of(text.format("source", "target")) == [(1, 2, 5), (2, 3, 6)]
    with pytest.raises(streammst.InputError, match="--metric"):
        forest_of(text.format("legs", "wings"))


@pytest.mark.parametrize(
    ("name", "text", "flags"),
    [("nexus", LOWER, []), ("mega", mega("lower"), []), ("arff", ARFF + DENSE, ["--metric", "euclidean"])],
)
def test_the_command(name, text, flags):
    result = run_json("solve", "-", "--format", name, *flags, input=text)
    assert (result["inputs"][0]["format"], result["components"]) == (name, 1)
    run("solve", saved("0 1 5\n"), "--format", name, *flags, status=3)


def test_the_class_is_no_feature_of_nominal_rows():
    text = "@relation r\n@attribute sky {s,r}\n@attribute air {h,c}\n@attribute play {%s}\n"
    text += "@data\ns,h,h\nr,h,c\nr,c,c\n"
    with pytest.warns(UserWarning, match="'play', as the class"):
        assert forest_of(text % "c,h,x", metric="hamming") == [(0, 1, 1), (1, 2, 1)]
    assert forest_of(text % "h,c", metric="hamming") == [(1, 2, 1), (0, 1, 2)]


@pytest.mark.parametrize("option", [{"metric": "euclidean"}, {"label": 1}, {"weight": 3}, {"delimiter": ","}])
def test_options_that_distances_have_no_use_for(option):
    with pytest.raises(streammst.UsageError):
        forest_of(LOWER, **option)
