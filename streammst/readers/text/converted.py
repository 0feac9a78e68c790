"""Tables that are first turned into CSV, so that they mean just what the same CSV file would."""

import re
from dataclasses import replace

from streammst.readers.settings import Settings
from streammst.readers.streams.converted import ConvertedStream
from streammst.readers.text.delimited import DelimitedReader
from streammst.runtime.job import Job

_NEEDS_QUOTES = re.compile(rb'[,;|"\t\r\n]|^ *[#%]')


def csv_field(text: bytes) -> bytes:
    return b'"' + text.replace(b'"', b'""') + b'"' if _NEEDS_QUOTES.search(text) else text


class ConvertedReader(DelimitedReader):
    """`has_header` is True if the format always names its columns."""

    def __init__(self, job: Job, stream: ConvertedStream, settings: Settings, has_header: bool | None = None) -> None:
        super().__init__(job, stream, replace(settings, delimiter=",", header=has_header or settings.header))
        self.settings = replace(self.settings, delimiter=settings.delimiter, header=settings.header)
