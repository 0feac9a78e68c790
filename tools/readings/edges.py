"""Tables with a row for each edge."""

from . import cells, vocabulary
from .case import Case, Column, Label, Table
from .table_writers import save_table

# The readers look at 200 lines, 400 lines, 1,000 rows or 50,000 cells first, and later read in blocks.
_ROW_LIMITS = {200: 0.03, 400: 0.015, 1000: 0.02, 4096: 0.003, 20_000: 0.001, 65_536: 0.0003}
_COLUMN_LIMITS = {24: 0.015, 60: 0.005, 1000: 0.0005, 4200: 0.0002}


def make_ends(case: Case, count: int, styles: list[str] | None = None) -> list[tuple[Label, Label]]:
    """Return about `count` pairs, in which some labels appear at both ends."""
    shape = case.pick("shape", {"random": 6, "sorted": 3, "tree": 1, "path": 0.5, "all pairs": 1, "both ways": 1})
    random = case.random
    if shape == "all pairs":
        size = round((2 * count) ** 0.5) + 1
        pairs = [(low, high) for low in range(size) for high in range(low + 1, size)]
    elif shape in ("tree", "path"):
        size = count + 1
        pairs = [(0, 1), (1, 2)]
        pairs += [(random.randrange(end) if shape == "tree" else end - 1, end) for end in range(3, size)]
    else:
        size = max(5, int(count / random.uniform(1.2, 4)))
        drawn = [(0, 1), (1, 2), (2, 3)] + [tuple(random.sample(range(size), 2)) for _ in range(2 * count)]
        pairs = list({frozenset(pair): pair for pair in reversed(drawn)}.values())[:count]
        if shape == "both ways":
            pairs = [way for pair in pairs[: count // 2 + 1] for way in (pair, pair[::-1])]
        if shape == "sorted":
            pairs.sort()
    if shape == "all pairs" and case.happens("loops", 0.3):
        pairs = sorted(pairs + [(vertex, vertex) for vertex in range(size)])
    if shape == "random" and case.happens("parallel edges", 0.15):
        pairs += random.choices(pairs, k=len(pairs) // 3)
    labels = cells.make_labels(case, size, styles)
    return [(labels[source], labels[target]) for source, target in pairs]


def edge_table(case: Case) -> None:
    """A header, the ends, perhaps a weight, and any number of other columns."""
    ends = make_ends(case, case.size("rows", range(6, 70), _ROW_LIMITS))
    naming = case.pick("ends", {"plain": 4, "pattern": 4, "roles": 2})
    names = _end_names(case, naming)
    source = Column(names[0], [pair[0] for pair in ends])
    target = Column(names[1], [pair[1] for pair in ends])
    table = Table([source, target])

    wording = case.pick("weight", {"weight": 3, "plain": 3, "field": 3, "similarity": 2, "none": 1.5})
    weight = None
    if wording != "none":
        weight = _weight_column(case, wording, len(ends))
        table.columns.append(weight)
    if case.happens("ends swapped", 0.03):
        table.columns[:2] = [target, source]
    if weight and case.happens("weight moved", 0.15):
        table.columns.insert(case.random.randrange(2), table.columns.pop())
    others = _add_other_columns(case, table, naming, wording)
    cells.recase(case, table.columns)

    if case.happens("ends named by options", 0.05):
        case.options |= {"source": source.name, "target": target.name}
    if weight and case.happens("weight named by option", 0.08):
        case.options["weight"] = weight.name
    else:
        _judge_weight(case, wording, others)

    _change_late_rows(case, source, target, weight)
    weights = weight.cells if weight else [1] * len(ends)
    case.edges = [edge for edge in zip(source.cells, target.cells, weights, strict=True) if edge[2] is not None]
    if weight:
        _decorate(case, table, source, weight)
    save_table(case, table)


def bare_edges(case: Case) -> None:
    """Two or three columns with no names, which by convention are the ends and the weight."""
    ends = make_ends(case, case.size("rows", range(8, 70), _ROW_LIMITS))
    source = Column("source", [pair[0] for pair in ends])
    target = Column("target", [pair[1] for pair in ends])
    weight = Column("weight", cells.make_weights(case, len(ends))) if case.happens("weighted", 0.75) else None
    _change_late_rows(case, source, target, weight)
    weights = weight.cells if weight else [1] * len(ends)
    case.edges = [edge for edge in zip(source.cells, target.cells, weights, strict=True) if edge[2] is not None]

    table = Table([source, target, weight] if weight else [source, target], has_header=False)
    if not weight and case.happens("a verb between the ends", 0.15):
        table.columns.insert(1, Column("verb", case.random.choices(["feeds", "binds"], k=len(ends))))
        case.doubts.append("three unnamed columns are not the ends and a weight")
    elif weight and case.happens("a fourth column", 0.12):
        table.columns += case.pick("fourth", [cells.time, cells.category])(case, len(ends))
        case.doubts.append("four columns have no names")
    elif case.happens("automatic names", 0.2):
        patterns = [("V{}", 1), ("X{}", 1), ("_c{}", 0), ("column_{}", 1)]
        if not str(source.cells[0]).isdigit():
            patterns.append(("{}", 0))  # above numbered vertices, 0,1,2 could be an edge
        pattern, first = case.random.choice(patterns)
        for number, column in enumerate(table.columns, first):
            column.name = pattern.format(number)
        table.has_header = True
        case.note("names", pattern)
    save_table(case, table)


def _end_names(case: Case, naming: str) -> list[str]:
    pairs = {"plain": vocabulary.PLAIN_ENDS, "pattern": vocabulary.END_PATTERNS, "roles": vocabulary.ROLE_ENDS}
    pair = case.random.choice(pairs[naming])
    case.note("end names", "/".join(pair))
    entity = case.random.choice(vocabulary.ENTITIES)
    return [name.format(entity) for name in pair]


def _weight_column(case: Case, wording: str, count: int) -> Column:
    names = {
        "weight": ["weight"],
        "plain": vocabulary.PLAIN_WEIGHTS,
        "field": vocabulary.FIELD_WEIGHTS,
        "similarity": vocabulary.SIMILARITIES,
    }
    if wording == "similarity":
        case.options["maximum"] = True
    name = case.pick("weight name", names[wording])
    if wording != "weight" and case.happens("weight name qualified", 0.15):
        name = case.random.choice(vocabulary.QUALIFIERS).format(name)
    return Column(name, cells.make_weights(case, count))


def _add_other_columns(case: Case, table: Table, naming: str, wording: str) -> list[Column]:
    """Add columns that a careful person would pass over, and return them."""
    makers = [cells.code, cells.code, cells.year, cells.row_id, cells.time, cells.note, cells.category, cells.flag]
    if wording != "none":
        makers.append(cells.coordinates)
    # From one year to another, or from one timestamp to another, is a period. A rival pair would then be the ends.
    could_be_times = {"labels=like years", "labels=ten digits"} & set(case.features)
    could_be_period = could_be_times and {"end names=start/end", "end names=from/to"} & set(case.features)
    if naming != "roles" and not could_be_period:
        makers.append(cells.rival_pair)
    if wording in ("weight", "plain"):
        makers.append(cells.lesser_measure)

    own = list(table.columns)
    count = len(own[0].cells)
    scattered = case.happens("columns scattered", 0.3)
    for maker in case.random.sample(makers, case.random.choice([0, 0, 1, 1, 2, 3, 5])):
        case.note("other", maker.__name__)
        place = case.random.randint(0, len(table.columns)) if scattered else len(table.columns)
        if maker is cells.row_id and not scattered:
            place = 0
        for column in reversed(maker(case, count)):
            table.add(column, place)
    if count < 100 and wording == "weight" and naming != "roles":
        place = case.random.choice([0, len(table.columns)])
        width = case.size("columns", range(1), _COLUMN_LIMITS)
        table.columns[place:place] = [
            Column(f"tag_{number + 10}", case.random.choices(["a", "b", "c"], k=count)) for number in range(width)
        ]
    return [column for column in table.columns if column not in own]


def _judge_weight(case: Case, wording: str, others: list[Column]) -> None:
    if wording == "none" and any(map(cells.holds_numbers, others)):
        case.doubts.append("no column is a weight, but one holds numbers")
    if wording == "plain" and "other=lesser_measure" in case.features:
        case.doubts.append("two columns are measurements, and neither is named weight")


def _change_late_rows(case: Case, source: Column, target: Column, weight: Column | None) -> None:
    """Make the end of the table break a pattern that its first rows set."""
    if isinstance(source.cells[0], int) and case.happens("a late text label", 0.04):
        source.cells = list(map(str, source.cells))
        target.cells = [*map(str, target.cells[:-1]), "depot"]
    if weight is None:
        return
    if isinstance(weight.cells[0], int) and case.happens("a late fraction", 0.05):
        weight.cells[-1] = 0.25
    if case.happens("a missing weight", 0.04):
        weight.cells[case.random.randrange(2, len(weight.cells))] = None
        if case.happens("bad lines skipped", 0.6):
            case.options["on_bad_line"] = "skip"
        else:
            case.doubts.append("an edge has no weight")


def _decorate(case: Case, table: Table, source: Column, weight: Column) -> None:
    """Add what people add for the eye. None of it changes the graph."""
    if None in weight.cells:
        return
    if case.happens("a total row", 0.015):
        total = round(sum(weight.cells), 6)
        for column in table.columns:
            column.cells.append(None)
        source.cells[-1] = "Total"
        weight.cells[-1] = total
        case.doubts.append("the last row is a total")
    elif case.happens("units in cells", 0.015):
        unit = case.random.choice([" km", "ms", " min", " m"])
        weight.cells = [f"{cell}{unit}" for cell in weight.cells]
        case.doubts.append("the weights are written with a unit")
    elif "weights=money" in case.features and case.happens("thousands separated", 0.15):
        weight.cells = [f"{cell:,.2f}" for cell in weight.cells]
        table.text_only = True
