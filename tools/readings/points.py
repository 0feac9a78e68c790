"""Tables with a row for each point."""

from tests import oracle

from . import cells, vocabulary
from .case import Case, Column, Table
from .table_writers import save_table

_ROW_LIMITS = {200: 0.006, 400: 0.001, 1000: 0.0003}
_DIMENSION_LIMITS = {60: 0.03, 1000: 0.006, 4200: 0.003}


def points(case: Case) -> None:
    layout = case.pick("layout", {"axes": 3, "globe": 2, "series": 4, "measurements": 3, "vectors": 1.5, "bare": 1.5})
    metric = "haversine" if layout == "globe" else case.pick("metric", {"euclidean": 4, "manhattan": 1, "cosine": 1})
    case.options["metric"] = metric
    case.weights_are_computed = True
    count = case.size("rows", range(7, 36), _ROW_LIMITS)
    columns = _coordinates(case, layout, count, may_be_whole=metric != "cosine")
    rows = list(zip(*(column.cells for column in columns), strict=True))
    if layout == "globe" and case.happens("longitude first", 0.4):
        columns.reverse()
    if layout == "vectors":
        columns = [Column(case.pick("vector name", vocabulary.VECTORS), list(map(list, rows)))]
    table = Table(list(columns), has_header=layout != "bare")

    labels = list(range(count))
    is_named = case.happens("named", 0.3 if layout == "bare" else 0.75)
    if is_named:
        name = case.pick("label name", vocabulary.ITEM_NAMES)
        is_id = name.endswith("id") and layout != "bare"
        labels = cells.make_labels(case, count, None if is_id else [*cells.WORDS, "spaces", "accents", "punctuation"])
        is_last = layout != "bare" and case.happens("label last", 0.15)
        table.add(Column(name, list(labels)), len(columns) if is_last else 0)
        table.has_row_names = layout != "bare" and not is_last and case.happens("label is the index", 0.3)
    table.may_number_rows = isinstance(labels[0], str) and table.columns[0].cells == labels
    case.lone_vertices = labels
    case.edges = oracle.all_pairs(metric, rows, labels)

    if layout != "bare":
        _add_other_columns(case, table, layout, count)
        cells.recase(case, table.columns)
    if layout == "measurements" and is_named and case.happens("a total row", 0.04):
        for column in table.columns:
            column.cells.append(round(sum(column.cells), 6) if column in columns else None)
        next(column for column in table.columns if column.cells[:-1] == labels).cells[-1] = "Total"
        case.doubts.append("the last row is a total")
    save_table(case, table)


def _coordinates(case: Case, layout: str, count: int, may_be_whole: bool) -> list[Column]:
    random = case.random
    if layout == "globe":
        latitude, longitude = random.choice(vocabulary.GLOBE)
        case.note("axes", latitude)
        return [
            Column(latitude, [round(random.uniform(-60, 70), 5) for _ in range(count)]),
            Column(longitude, [round(random.uniform(-170, 170), 5) for _ in range(count)]),
        ]
    if layout == "axes":
        names = random.choice(vocabulary.AXES)
        case.note("axes", "/".join(names))
    elif layout == "measurements":
        names = random.sample(vocabulary.MEASUREMENTS, random.randint(2, 7))
    else:
        pattern = case.pick("series", vocabulary.SERIES)
        first = 0 if pattern == "{}" else random.randrange(2)
        width = case.size("dimensions", range(2, 7), _DIMENSION_LIMITS if count < 20 else {})
        names = [pattern.format(first + number) for number in range(width)]

    styles = ["one decimal", "money", "three decimals", "fractions", "signed"]
    if may_be_whole and layout in ("axes", "measurements"):
        styles += ["integers", "large integers"]
    if layout == "measurements":
        columns = [Column(name, cells.make_weights(case, count, styles)) for name in names]
        if case.happens("a boolean feature", 0.06):
            columns.append(Column("smoker", [True, False, *random.choices([True, False], k=count - 2)]))
        return columns
    values = cells.make_weights(case, count * len(names), styles)
    return [Column(name, values[place :: len(names)]) for place, name in enumerate(names)]


def _add_other_columns(case: Case, table: Table, layout: str, count: int) -> None:
    kinds = ["class", "category", "date"]
    if layout != "measurements":
        kinds.append("year")  # among measurements, a year could be one more
    for kind in case.random.sample(kinds, case.random.choice([0, 0, 1, 1, 2])):
        case.note("other", kind)
        if kind == "class":
            column = Column(case.pick("class name", vocabulary.CLASSES), case.random.choices(range(3), k=count))
        elif kind == "date":
            column = Column("date", [f"2023-0{case.random.randint(1, 3)}-15" for _ in range(count)])
        else:
            (column,) = getattr(cells, kind)(case, count)
        if kind == "year" and layout in ("axes", "series"):
            case.doubts.append("the year could be a coordinate")
        table.add(column, case.random.choice([1, len(table.columns), len(table.columns)]))
