"""Results in plain words. Each function turns a command's JSON object into rows of (name, text)."""

from typing import Any, TypeAlias

from streammst.errors import aligned
from streammst.runtime.sizes import MIB, format_size

Facts: TypeAlias = dict[str, Any]
Rows: TypeAlias = list[tuple[str, str]]

_MOST_INPUTS = 5
_PLAIN_REASONS = {
    "as asked",
    "by its name",
    "by their names",
    "the column after the ends",
    "the first two columns",
    "the format says so",
    "there is no other column",
}


def _count(number: int, one: str, many: str | None = None) -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def _size_of_graph(facts: Facts) -> str:
    return f"{_count(facts['vertices'], 'vertex', 'vertices')}, {_count(facts['edges'], 'edge')}"


def _inputs(facts: Facts) -> Rows:
    rows = []
    for reading in facts["inputs"][:_MOST_INPUTS]:
        named = {role: name or ("1 for all" if role == "weight" else "") for role, name in reading["columns"].items()}
        columns = ("; " if "used" in named else ", ").join(
            f"{role.replace('_', ' ')} = {name}" for role, name in named.items() if name
        )
        rows.append(("Read", f"{reading['name']} as {reading['format']}" + (f" ({columns})" if columns else "")))
    reasons = facts["inputs"][0]["reasons"] if facts["inputs"] else {}
    if reasons := {
        role: reason
        for role, reason in reasons.items()
        if reason not in _PLAIN_REASONS and role not in ("label", "values", "diagonal")
    }:
        rows.append(("Because", "; ".join(f"{role}: {reason}" for role, reason in reasons.items())))
    if len(facts["inputs"]) > _MOST_INPUTS:
        rows.append(("", f"and {len(facts['inputs']) - _MOST_INPUTS:,} more"))
    return rows


def _dense(facts: Facts) -> Rows:
    what = f"{_count(facts['vertices'], 'item')} of a{'n adjacency' * (facts['kind'] == 'adjacency')} matrix"
    if facts["kind"] == "points":
        what = (
            f"{_count(facts['vertices'], 'point')} of {_count(facts['dimensions'], 'coordinate')}, by {facts['metric']}"
        )
    gaps = f", of which {facts['missing_pairs']:,} have no edge" * bool(facts["missing_pairs"])
    return [*_inputs(facts), ("Graph", f"{what}; {_count(facts['pairs'], 'pair')}{gaps}")]


def _ingested(facts: Facts) -> Rows:
    rule = {"min": "lightest kept", "max": "heaviest kept", "sum": "weights summed"}[facts["duplicates"]]
    duplicates = _count(facts["duplicates_dropped"], "duplicate") + f" ({rule})" * bool(facts["duplicates_dropped"])
    return [
        *_inputs(facts),
        ("Graph", f"{_size_of_graph(facts)}; {facts['label_kind']} labels, {facts['weight_type']} weights"),
        (
            "Dropped",
            f"{_count(facts['loops_dropped'], 'loop')}, {duplicates}, {_count(facts['lines_skipped'], 'bad line')}",
        ),
    ]


def _table(name: str, rows: list[list[str]]) -> Rows:
    return [("" if i else name, line[2:]) for i, line in enumerate(aligned(rows))]


def preview(facts: Facts) -> Rows:
    others = _table("Or else", [[other["flags"], other["description"]] for other in facts["alternatives"]])
    if facts["question"]:
        choices = [("" if i else "Choose", text) for i, (_, text) in enumerate(others)]
        return [("Unclear", facts["question"]), *_table("Rows", facts["rows"]), *choices]
    more = f", and {_count(facts['files'] - 1, 'more file')}" * (facts["files"] > 1)
    columns = [[c["name"], c["content"], c["role"] or "unused", c["reason"] or ""] for c in facts["columns"]]
    return [
        ("Read", f"{facts['name']} as {facts['format']}{more}"),
        (
            "Kind",
            facts["kind"]
            + f", by {facts['metric']}" * bool(facts["metric"])
            + (f": {facts['reason']}" if facts["reason"] else ""),
        ),
        *_table("Columns", columns),
        *(_table("Edges", [[*map(str, edge)] for edge in facts["edges"]]) or _table("Rows", facts["rows"])),
        *others,
        *(("Note", note) for note in facts["notes"]),
    ]


def store(facts: Facts) -> Rows:
    rows = [*_ingested(facts), ("Store", f"{format_size(facts['file_bytes'])}, format {facts['format_version']}")]
    return rows + [("Check", "passed: every chunk matches its checksum, and the matrix is sound")] * facts["checked"]


def forest(facts: Facts) -> Rows:
    rows = _ingested(facts["ingest"]) if "ingest" in facts else [("Graph", _size_of_graph(facts))]
    rows = _dense(facts) if "pairs" in facts else rows
    method = facts["method"] + ", fully external" * facts.get("fully_external", False)
    method += ", repaired" * ("repaired_vertices" in facts) + (", exact" if facts["exact"] else ", APPROXIMATE")
    rows.append(("Method", method))
    if "expected_skipped" in facts:
        skipped = facts.get("repaired_vertices", 0) + facts["skipped_vertices"]
        expected = f"{facts['expected_skipped']:,.1f} ± {facts['skipped_stddev']:,.1f} expected"
        rows.append(("Skipped", f"{_count(skipped, 'vertex', 'vertices')} ({expected})"))
        sizes = (f"{name} {format_size(facts[f'{name}_bytes'])}" for name in ("filter", "bitmap"))
        rows.append(("State", f"{', '.join(sizes)}, queue {format_size(facts['queue_peak_bytes'])} at its peak"))
    if guess := facts.get("guess"):
        rows.append(
            (
                "Guess",
                f"{guess['ratio']:.3g} times the true count; a right one would take "
                f"{format_size(guess['ideal_filter_bytes'])} and skip about {guess['ideal_expected_skipped']:,.1f}",
            )
        )
    total = facts["total_weight"]
    weight = f"{total:,}" if isinstance(total, int) else f"{total:,.15g}"
    shape = f"{_count(facts['tree_edges'], 'edge')}, {_count(facts['components'], 'component')}"
    return [*rows, ("Forest", f"{shape}, {'maximum' if facts['maximum'] else 'total'} weight {weight}")]


def clusters(facts: Facts) -> Rows:
    if "levels" in facts:
        names = ["threshold", "clusters", "singletons", "largest"]
        return forest(facts) + _table(
            "Clusters", [names, *([f"{level[name]:,}" for name in names] for level in facts["levels"])]
        )
    noise = f", and {_count(facts['noise'], 'vertex', 'vertices')} of noise" if "noise" in facts else ""
    return [*forest(facts), ("Clusters", f"{facts['clusters']:,}{noise}")]


def segments(facts: Facts) -> Rows:
    rows = [
        ("Picture", f"{facts['width']:,} by {facts['height']:,} pixels"),
        ("Segments", f"{facts['segments']:,} ({facts['method']}, {'exact' if facts['exact'] else 'APPROXIMATE'})"),
    ]
    if facts["bloom_segments"] is not None:
        rows.append(
            ("Bloom", f"{facts['bloom_segments']:,}, with {_count(facts['bloom_skipped_pixels'], 'pixel')} skipped")
        )
    return rows


def plan(facts: Facts) -> Rows:
    method = facts["method"] + ", fully external" * facts["fully_external"]
    rows = [
        ("Method", method + (", exact" if facts["exact"] else ", approximate")),
        ("Cap", f"{format_size(facts['memory_limit_bytes'])} ({facts['memory_limit_source']})"),
        *(("", f"{format_size(size):>10}  {use}") for use, size in facts["memory_breakdown"].items()),
        ("Threads", f"{facts['threads']} ({facts['threads_source']})"),
        ("Scratch", f"up to about {format_size(facts['scratch_bytes'])}"),
        ("Smallest cap", f"--memory {facts['smallest_cap_bytes'] // MIB}M"),
    ]
    if facts["pairs"] is not None:
        rows.insert(0, ("Graph", f"{_count(facts['items'], 'item')}, {_count(facts['pairs'], 'pair')}"))
    if facts["fully_external"]:
        rows.append(("Faster from", f"--memory {facts['semi_external_cap_bytes'] // MIB}M, which needs no contraction"))
    return rows


def verdict(facts: Facts) -> Rows:
    if not facts["valid"]:
        return [("Wrong", f"{facts['problem']}: {facts['message']}")]
    return [("Correct", f"{facts['message']}: {_count(facts['tree_edges'], 'edge')}, weight {facts['total_weight']:,}")]


def generated(facts: Facts) -> Rows:
    return [("Graph", f"{facts['kind']}, {_count(facts['edges'], 'edge')}")]


def usage(facts: Facts) -> Rows:
    source = "" if facts["memory_limit_source"] == "--memory" else f" ({facts['memory_limit_source']})"
    memory = f"{format_size(facts['peak_rss_bytes'])} of {format_size(facts['memory_limit_bytes'])}{source}"
    rows = [("Used", f"{facts['seconds']:.2f} s, {_count(facts['threads'], 'thread')}, {memory}")]
    if "worker_peak_rss_bytes" in facts:
        rows.append(("Workers", f"{format_size(facts['worker_peak_rss_bytes'])} at most"))
    return rows
