"""Matrices of distances, similarities or adjacency."""

import numpy as np

from . import cells
from .case import Case, Cell, Column, Label, Table
from .table_writers import save_table

# The readers look at a corner of 12 items, and at 200 lines, 50,000 cells or 1,000 rows.
_ITEM_LIMITS = {12: 0.1, 200: 0.004, 224: 0.003, 400: 0.0005, 1000: 0.0001}
_DISTANCES = ["small integers", "large integers", "one decimal", "money", "three decimals", "fractions", "tiny"]

Matrix = list[list[Cell]]


def matrix(case: Case) -> None:
    size = case.size("items", range(5, 26), _ITEM_LIMITS)
    layout = case.pick("layout", {"labelled": 10, "header only": 1.5, "bare": 2, "phylip": 2, "numpy": 1})
    meanings = {"distances": 8, "similarities": 2}
    if layout != "phylip":
        meanings |= {"adjacency": 1, "weighted adjacency": 1}
    if layout == "labelled":
        meanings["few SNPs"] = 0.5
    meaning = case.pick("meaning", meanings)
    labels = list(range(size))
    if layout == "labelled":
        labels = cells.make_labels(case, size)
    elif layout in ("header only", "phylip"):
        labels = cells.make_labels(case, size, cells.WORDS)
    if layout not in ("bare", "numpy") and case.happens("labels shuffled", 0.5):
        case.random.shuffle(labels)

    rows = _fill(case, size, meaning, may_miss=layout == "labelled")
    absent = (None, 0) if meaning.endswith("adjacency") else (None,)
    case.lone_vertices = labels
    case.edges = [(labels[i], labels[j], rows[i][j]) for i in range(size) for j in range(i) if rows[i][j] not in absent]

    if layout == "phylip":
        _save_phylip(case, labels, rows)
    elif layout == "numpy":
        _save_numpy(case, rows, may_condense=meaning == "distances")
    elif meaning == "few SNPs":
        columns = [Column(str(label), row) for label, row in zip(labels, rows, strict=True)]
        save_table(case, Table([Column("snp-dists 0.8.2", list(labels)), *columns], may_number_rows=False))
    elif layout == "labelled":
        _save_labelled(case, labels, rows, are_distances=meaning == "distances")
    else:
        columns = [Column(str(label), row) for label, row in zip(labels, rows, strict=True)]
        save_table(case, Table(columns, has_header=layout == "header only", may_number_rows=False))


def _fill(case: Case, size: int, meaning: str, may_miss: bool) -> Matrix:
    count = size * (size - 1) // 2
    diagonal = 0
    if meaning == "similarities":
        values = [max(value, 0.01) for value in cells.make_weights(case, count, ["fractions"])]
        diagonal = 1.0
        case.options["maximum"] = True
    elif meaning == "few SNPs":
        bases = [0, 1, *case.random.choices(range(3), k=size - 2)]
        sites = case.random.choice([1, 2])
        values = [sites * (bases[i] != bases[j]) for i in range(size) for j in range(i)][::-1]
    elif meaning == "adjacency":
        values = [1, 0] + [int(case.random.random() < 0.3) for _ in range(count - 2)]
        case.doubts.append("zeros and ones could be distances")
    else:
        values = cells.make_weights(case, count, _DISTANCES)
        diagonal = type(values[0])(0)
    if meaning == "weighted adjacency":
        values[1:] = [value if case.random.random() < 0.35 else diagonal for value in values[1:]]
        case.options["kind"] = "adjacency"
    if meaning == "distances" and case.happens("two identical items", 0.15):
        values[case.random.randrange(count)] = diagonal
    if meaning == "distances" and may_miss and case.happens("missing pairs", 0.1):
        for place in case.random.sample(range(count), max(1, count // 15)):
            values[place] = None

    rows: Matrix = [[diagonal] * size for _ in range(size)]
    for i in range(size):
        for j in range(i):
            rows[i][j] = rows[j][i] = values.pop()
    return rows


def _save_labelled(case: Case, labels: list[Label], rows: Matrix, are_distances: bool) -> None:
    size = len(labels)
    part = case.pick("part", {"square": 8, "lower": 1, "upper": 1}) if are_distances else "square"
    if part != "square":
        rows = [
            [rows[i][j] if i == j or (i > j) == (part == "lower") else None for j in range(size)] for i in range(size)
        ]
    if are_distances and case.happens("no diagonal", 0.08):
        mark = case.random.choice([None, "-"])
        for i in range(size):
            rows[i][i] = mark
    corners = ["id", "name", "Unnamed: 0", "from/to"]
    corner = case.pick("corner", [*corners, "sample", "snp-dists 0.8.2", "taxon"] if are_distances else corners)
    columns = [Column(str(label), [row[j] for row in rows]) for j, label in enumerate(labels)]
    if part == "square" and case.happens("columns in another order", 0.03):
        case.random.shuffle(columns)
    table = Table([Column(corner, list(labels)), *columns], has_row_names=True, text_only=part != "square")
    save_table(case, table)


def _save_phylip(case: Case, labels: list[Label], rows: Matrix) -> None:
    is_lower = case.happens("lower triangle", 0.4)
    per_line = 7 if case.happens("wrapped", 0.2) else len(rows)
    lines = [f"{len(rows):5}"]
    for number, (label, row) in enumerate(zip(labels, rows, strict=True)):
        texts = list(map(str, row[:number] if is_lower else row))
        parts = [" ".join(texts[start : start + per_line]) for start in range(0, len(texts), per_line)]
        lines.append(f"{label:<10} " + "\n ".join(parts))
    case.name_file(case.random.choice(["phy", "dist", "txt"])).write_text("\n".join(lines) + "\n")


def _save_numpy(case: Case, rows: Matrix, may_condense: bool) -> None:
    array = np.array(rows)
    form = case.pick("writer", ["npy", "savetxt", "condensed"] if may_condense else ["npy", "savetxt"])
    if form == "savetxt":
        np.savetxt(case.name_file("txt"), array)
    else:
        np.save(case.name_file("npy"), array if form == "npy" else array[np.triu_indices(len(rows), 1)])
