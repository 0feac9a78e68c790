"""The text that an input was turned into, as a stream under the input's name."""

from streammst.readers.streams.stream import Stream, _Layer
from streammst.runtime.file import File, FileStream


class ConvertedStream(Stream):
    """`text` is UTF-8 in scratch. Its first line stands for the one that follows `lines_above` lines of the input."""

    def __init__(self, original: Stream, text: File, lines_above: int = 0) -> None:
        vars(self).update(vars(original))
        self.line = lines_above
        self._file = None  # so that it is never cut into pieces by the original's size
        self._kept = text
        self._raw = self._top = _Layer(FileStream(text))
        self._reported = 0
        self._size = text.size

    @property
    def most_bytes(self) -> int:
        return self._size
