"""The tables that the benchmarks write into the docs."""

from pathlib import Path

from tools import report


def test_measured_rows_replace_their_namesakes_and_keep_the_others(monkeypatch):
    monkeypatch.setattr(report, "DOCS", Path("docs"))
    report.DOCS.mkdir()
    Path("README.md").write_text("No table.\n")
    page = Path("docs/page.md")
    head = "Before.\n\n<!-- times -->\n| run | s |\n| --- | --- |\n"
    page.write_text(f"{head}| S, text | 1 |\n| S, store | 2 |\n| grid: square | 3 |\n\nAfter.\n")
    table = report.Report(Path(), update_docs=True).named_rows("times", ["run", "s"], ["S", "L", "grid"])
    table.add(["L", 5])
    table.add(["S, both", 4])
    assert page.read_text() == f"{head}| S, both | 4 |\n| L | 5 |\n| grid: square | 3 |\n\nAfter.\n"
