"""The rows of an edge table in their order, which wait in scratch if some of their columns are to be kept."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from streammst.edges import Block, EdgeBlock
from streammst.ingestion.parts import Contents, Part, append_block, blocks_in
from streammst.readers.base import Reader
from streammst.readers.kept_cells import CellLog
from streammst.readers.meaning.kept import has_no_columns
from streammst.readers.scopes import ScopedBlock
from streammst.runtime.file import File
from streammst.runtime.runner import Task


@dataclass
class RowLog:
    """The rows of one piece of an input. A part can't stand in for `edges`: threads write it in any order."""

    owner: str
    edges: File
    cells: CellLog
    headers: list[str | None] = field(default_factory=list)  # of the kept columns
    numbers: list[int] = field(default_factory=list)
    has_joined_ids: bool = False  # whether the labels have turned out to be scopes and ids together

    @classmethod
    def of(cls, task: Task, reader: Reader) -> RowLog:
        return cls(reader.name, task.new_file(), CellLog(task.new_file()))

    def delete(self) -> None:
        self.edges.delete()
        self.cells.file.delete()

    def recorded(self, reader: Reader, blocks: Iterable[Block]) -> Iterator[Block]:
        """Pass on the reader's blocks, and log them. It logs the cells of each block before it yields that."""
        reader.cell_log = self.cells
        rows = 0
        self._note_columns(reader)
        for block in blocks:
            if isinstance(block, EdgeBlock) and len(block.source):
                rows += append_block(self.edges, block, reader.name).edges
                if rows != self.cells.rows:
                    raise has_no_columns(reader.name)
                self._note_columns(reader)  # An iterable of tables shows none until it is read.
            yield block
        self.edges.finish()
        self.cells.file.finish()

    def _note_columns(self, reader: Reader) -> None:
        if not self.numbers:
            self.numbers = reader.reading.kept
            self.headers = [reader.reading.headers[number] for number in self.numbers]

    def edge_blocks(self) -> Iterator[EdgeBlock]:
        """Yield the edges, with the labels that the graph has for their ends."""
        for block in blocks_in([Part(self.edges, Contents())]):
            assert isinstance(block, EdgeBlock)
            yield block.joined() if self.has_joined_ids and isinstance(block, ScopedBlock) else block
