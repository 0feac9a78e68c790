"""Allele profiles and alignments."""

import hashlib
import textwrap
import zlib

from tests import oracle

from . import cells, vocabulary
from .case import Case, Cell, Column, Label, Table
from .table_writers import save_table

_SAMPLE_LIMITS = {200: 0.005, 400: 0.001, 1000: 0.0002}
_LOCUS_LIMITS = {60: 0.05, 1000: 0.008, 4200: 0.004, 6000: 0.001}  # 6,000 long names pass 128 KiB
_NO_CALLS: dict[str, list[Cell]] = {
    "zero": [0],
    "empty": [None],
    "dash": ["-"],
    "negative": [-1],
    "chewBBACA": ["LNF", "PLOT3", "PLOT5", "NIPH", "NIPHEM", "ASM", "ALM", "LOTSC"],
}
_METADATA: dict[str, list[Cell] | range] = {
    "ST": range(1, 400),
    "clonal_complex": ["CC1", "CC8", "ST-21 complex", None],
    "country": ["Peru", "Kenya", "Norway", "United Kingdom"],
    "year": range(2005, 2024),
    "collection_date": ["2019-03-02", "2021-11-30", "2022-01-15"],
    "source": ["human", "food", "environment"],
    "serotype": ["4b", "1/2a", "O157:H7"],
    "species": ["Listeria monocytogenes"],
    "HC5": range(1, 9000),
    "lineage": ["I", "II", "III"],
}


def _evolve(case: Case, count: int, width: int, alleles: int, missing: float) -> list[list[int]]:
    """Each sample is a changed copy of an earlier one. Zero is no call."""
    random = case.random
    rows = [[random.randint(1, alleles) for _ in range(width)]]
    while len(rows) < count:
        row = list(random.choice(rows))
        for place in random.sample(range(width), random.randint(0, max(3, width // 5))):
            row[place] = random.randint(1, alleles)
        rows.append(row)
    return [[0 if random.random() < missing else allele for allele in row] for row in rows]


def _set_truth(case: Case, labels: list[Label], rows: list[list[int]]) -> None:
    called = {
        label: {place for place, allele in enumerate(row) if allele} for label, row in zip(labels, rows, strict=True)
    }
    pairs = oracle.all_pairs("alleles", rows, labels)
    case.edges = [pair for pair in pairs if not called[pair[0]].isdisjoint(called[pair[1]])]
    case.lone_vertices = labels


def profiles(case: Case) -> None:
    case.options["metric"] = "alleles"
    count = case.size("rows", range(5, 28), _SAMPLE_LIMITS)
    if case.happens("seven genes", 0.3):
        names = case.random.sample(vocabulary.GENES, 7)
    else:
        pattern = case.pick("loci", vocabulary.LOCI)
        width = case.size("loci", range(8, 40), _LOCUS_LIMITS if count < 16 else {})
        names = [pattern.format(number + 1) for number in range(width)]
    no_call = case.pick("no call", ["none", *_NO_CALLS])
    rows = _evolve(case, count, len(names), case.random.choice([4, 30, 900]), 0 if no_call == "none" else 0.03)
    labels = cells.make_labels(case, count, [*cells.WORDS, "spaces", "from 1", "sparse", "zero-padded", "wells"])
    _set_truth(case, labels, rows)

    spelling = case.pick("calls", {"numbers": 7, "crc32": 1, "sha1": 1})

    def spell(allele: int) -> Cell:
        if not allele:
            return case.random.choice(_NO_CALLS[no_call])
        if spelling == "crc32":
            return zlib.crc32(b"%d" % allele)
        if spelling == "sha1":
            return hashlib.sha1(b"%d" % allele).hexdigest()
        return f"INF-{allele}" if no_call == "chewBBACA" and case.random.random() < 0.05 else allele

    columns = [Column(name, [spell(row[place]) for row in rows]) for place, name in enumerate(names)]
    if spelling == "numbers" and case.happens("a spreadsheet error", 0.02):
        rows[-1][-1] = 0
        columns[-1].cells[-1] = case.random.choice(["#DIV/0!", "#REF!", "#VALUE!"])
        _set_truth(case, labels, rows)
        case.doubts.append("a cell holds a spreadsheet's error")
    table = Table([Column(case.pick("label name", vocabulary.SAMPLE_NAMES), list(labels)), *columns])
    table.has_row_names = case.happens("label is the index", 0.3)
    table.may_number_rows = isinstance(labels[0], str)
    for name in case.random.sample(list(_METADATA), case.random.choice([0, 0, 0, 1, 2, 4])):
        case.note("other", name)
        column = Column(name, case.random.choices(_METADATA[name], k=count))
        table.add(column, case.random.choice([1, len(table.columns)]))
    save_table(case, table)


def alignment(case: Case) -> None:
    count = case.size("rows", range(3, 16), {200: 0.003})
    width = case.size("sites", range(20, 200), {4200: 0.02, 1 << 17: 0.002} if count < 8 else {})
    rows = _evolve(case, count, width, 4, case.pick("gaps", [0, 0.03]))
    labels = cells.make_labels(case, count, [*cells.WORDS, "from 1", "zero-padded"])
    _set_truth(case, labels, rows)

    line_width = case.pick("line width", [60, 80, "whole"])
    description = " Listeria sp. | 2021, food" if case.happens("descriptions", 0.4) else ""
    is_lower = case.happens("lower case", 0.2)
    lines = []
    for label, row in zip(labels, rows, strict=True):
        sequence = "".join("ACGT"[base - 1] if base else case.random.choice("-NRY") for base in row)
        sequence = sequence.lower() if is_lower else sequence
        lines.append(f">{label}{description}")
        lines += [sequence] if line_width == "whole" else textwrap.wrap(sequence, line_width, break_on_hyphens=False)
    path = case.name_file(case.random.choice(["fasta", "fa", "aln", "txt"]))
    path.write_text("\n".join(lines) + "\n", newline=case.random.choice(["\n", "\r\n"]))
