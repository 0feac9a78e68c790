"""Refuses the reading options that can't apply to an input, so that none is ever ignored."""

from collections.abc import Collection, Iterator

from streammst.errors import UsageError
from streammst.metrics import CellType, cell_type_of
from streammst.readers.base import Reader
from streammst.readers.meaning.kept import has_no_columns
from streammst.readers.settings import Settings

# The options that only some containers have a use for. Each reader lists its own in `Reader.takes`.
_CONTAINER_OPTIONS = ("format", "header", "delimiter", "decimal", "encoding", "group", "sheet", "source", "target")


def refuse_unused_options(reader: Reader, used_elsewhere: Collection[str] = ()) -> None:
    """`used_elsewhere` names options that another file of the same run has a use for."""
    settings = reader.settings
    is_edges = reader.reading.kind == "edges"
    if is_edges and settings.kind not in (None, "edges"):
        raise UsageError(f"{reader.name} holds edges, and can't be read as {settings.kind}")
    if settings.kept and not (reader.keeps_columns and is_edges and not reader.reading.transposed):
        raise has_no_columns(reader.name)
    if not is_edges and settings.weight is not None and not reader.reading.is_zero_one:
        raise UsageError(
            f"--weight belongs to edges, and {reader.name} is read as {reader.reading.kind}, with its own values"
        )
    if cell_type_of(reader.reading.metric) is not CellType.ALLELES:
        _refuse_call_rules(settings, reader.name)
    if settings.is_part:  # another part may be in another container
        return
    for option in _given(settings):
        if option not in reader.takes and option not in used_elsewhere:
            raise UsageError(f"--{option} does not apply to {reader.name}, which is read as {reader.format}")
    if is_edges and settings.label is not None:
        raise UsageError(f"--label names the rows of a matrix or of points, and {reader.name} holds edges")


def refuse_options_for_a_forest(settings: Settings, used_elsewhere: Collection[str] = ()) -> None:
    """A `Forest` is read by no reader, and has nothing to choose but whether its weights count."""
    unused = [option for option in _given(settings) if option not in used_elsewhere]
    if settings.kind not in (None, "edges"):
        raise UsageError(f"a forest holds edges, and can't be read as {settings.kind}")
    _refuse_call_rules(settings, "a forest")
    if settings.label is not None:
        unused.append("label")
    if unused:
        raise UsageError(f"--{unused[0]} does not apply to a forest, which has no columns to choose")


def _refuse_call_rules(settings: Settings, name: str) -> None:
    if flags := settings.call_rules.given():
        raise UsageError(f"{flags[0]} belongs to allele profiles and alignments, and {name} is not read as either")


def _given(settings: Settings) -> Iterator[str]:
    for option in _CONTAINER_OPTIONS:
        if getattr(settings, option) is not None:
            yield option
    if settings.weight not in (None, "none"):
        yield "weight"
