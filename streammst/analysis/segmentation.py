"""Pictures as graphs: each pixel is a vertex, joined to its eight neighbours by their squared RGB distance.

The picture is decoded once, and then waits in scratch as 8-bit RGB while the graph is solved.
"""

from __future__ import annotations

import errno
import os
import struct
import threading
from collections.abc import Iterator
from dataclasses import dataclass, fields
from pathlib import PurePath
from typing import Any

import numpy as np

from streammst.analysis.clustering import Clustering
from streammst.edges import Array, Block, EdgeBlock, slices, vertex_range
from streammst.errors import InputError, StreamMSTError, UsageError
from streammst.readers.streams.stream import Stream
from streammst.runtime.file import FileStream
from streammst.runtime.job import Job
from streammst.runtime.publish import PathLike, output_stream
from streammst.runtime.sizes import MIB
from streammst.runtime.usage import JsonObject

# Bytes a pixel that decoders and encoders take at their peak, with the picture itself.
_DECODING = {"PNG": 8, "BMP": 8, "PPM": 8, "GIF": 8, "JPEG": 10, "MPO": 10, "TIFF": 12}
_ENCODING = {"PNG": 4, "BMP": 4, "PPM": 4, "JPEG": 4, "TIFF": 4}
_OTHER_CODEC = 32
_LEAST_WORK = 16 * MIB
_one_decoder = threading.Lock()  # since it changes a setting of Pillow's


@dataclass(frozen=True, eq=False)
class Segmentation:
    """The segments of a picture, as `segment` returns them.

    Attributes
    ----------
    segments : int
        Their number.
    labels : array
        `labels[y, x]` is a pixel's segment.
    width, height : int
        The picture's size in pixels.
    method : str
        The method that found the forest.
    exact : bool
        False only if Bloom Prim skipped a pixel.
    skipped_pixels : int
        How many it skipped. Each is a segment of its own.
    bloom_segments, bloom_skipped_pixels : int or None
        With `compare`: the same two counts for Bloom Prim.
    """

    segments: int
    labels: Array
    width: int
    height: int
    method: str
    exact: bool
    skipped_pixels: int
    bloom_segments: int | None = None
    bloom_skipped_pixels: int | None = None

    def summary(self) -> JsonObject:
        """What `streammst segment --json` prints."""
        return {field.name: getattr(self, field.name) for field in fields(self) if field.name != "labels"}


def of_clusters(picture: Picture, clustering: Clustering) -> Segmentation:
    forest, labels = clustering.forest, clustering.labels.reshape(picture.height, picture.width)
    return Segmentation(
        clustering.clusters, labels, picture.width, picture.height, forest.method, forest.exact, forest.skipped_vertices
    )


class Picture:
    """One input picture, and the panels that are painted of it."""

    def __init__(self, job: Job, path: PathLike, panels: int, output: PathLike | None, labels: PathLike | None) -> None:
        self._job, self._output, self._labels = job, output, labels
        self._pil = job.load("PIL.Image", "segment")
        with job.absorbing(_LEAST_WORK // 2):
            self._pil.init()  # loads its codecs
        if labels is not None and PurePath(labels).suffix.lower() != ".npy":
            raise UsageError(f"--labels {labels} must end in .npy")
        if output is not None:
            suffix = PurePath(output).suffix.lower() or ".png"
            self._format = self._pil.registered_extensions().get(suffix)
            if self._format not in self._pil.SAVE:
                raise UsageError(f"can't tell what picture to write to {output}; end it in .png, .jpg or .tif")
        self._pixels = job.temporary_file()
        self._panels = [self._pixels] * (panels > 1)
        painting = 0 if output is None else max(3, panels * _ENCODING.get(self._format, _OTHER_CODEC))
        with job.phase("decode"):
            self._decode(Stream(job, path), 4 + painting)

    def _decode(self, stream: Stream, later_bytes: int) -> None:
        from PIL import ImageOps

        file = stream.as_file()
        _one_decoder.acquire()
        limit, self._pil.MAX_IMAGE_PIXELS = self._pil.MAX_IMAGE_PIXELS, None  # type: ignore[attr-defined]
        try:  # the budget takes the place of Pillow's own limit
            with self._pil.open(FileStream(file)) as image:
                per_pixel = max(later_bytes, _DECODING.get(image.format, _OTHER_CODEC))
                # These decoders are handed the whole file, with all the pictures of a stack.
                whole = file.size * (getattr(image, "use_load_libtiff", False) or image.format not in _DECODING)
                needed = image.width * image.height * per_pixel + whole + _LEAST_WORK
                self._job.budget.require(needed, "a picture of this size")
                if getattr(image, "is_animated", False) and image.format != "MPO":
                    self._job.warn(f"{stream.name} holds several pictures, and only the first is segmented")
                ImageOps.exif_transpose(image, in_place=True)
                self.width, self.height = image.size
                for rows in self._strips() if image.mode == "F" else ():
                    strip = np.asarray(image.crop((0, rows.start, self.width, rows.stop)))
                    for y, x in np.argwhere(~np.isfinite(strip))[:1].tolist():
                        place = f"the pixel at x = {x}, y = {rows.start + y}"
                        raise InputError(f"{stream.name}: {place} is {strip[y, x]}; fill or crop such pixels")
                extremes = image.getextrema() if image.mode in ("I", "F") else (0, 65535)
                for rows in self._strips():
                    self._pixels.append(self._rgb(image.crop((0, rows.start, self.width, rows.stop)), *extremes))
                    self._job.check()
                image.close()
        except (
            OSError,
            SyntaxError,
            EOFError,
            ValueError,
            TypeError,
            OverflowError,
            IndexError,
            struct.error,
        ) as error:
            if getattr(error, "errno", None) not in (None, errno.EINVAL) or isinstance(error, StreamMSTError):
                raise
            cause = "Pillow does not know its format" if isinstance(error, self._pil.UnidentifiedImageError) else error
            raise InputError(f"{stream.name} can't be read as a picture: {cause}; save it again as PNG") from None
        finally:
            self._pil.MAX_IMAGE_PIXELS = limit  # type: ignore[attr-defined]
            _one_decoder.release()

    def _rgb(self, strip: Any, low: float, high: float) -> Array:
        """Deep grey is scaled to 8 bits, so that a threshold means the same. Transparency is laid over white."""
        if strip.mode[0] in "IF":
            if strip.mode == "I" and 0 <= low <= high <= 65535:
                low, high = 0, 65535
            grey = (np.asarray(strip, np.float64) - low) * (255 / (high - low or 1))
            return np.rint(grey).astype(np.uint8)[..., None].repeat(3, 2)
        if strip.has_transparency_data:
            strip = self._pil.alpha_composite(self._pil.new("RGBA", strip.size, "white"), strip.convert("RGBA"))
        return np.asarray(strip.convert("RGB"))

    def _strips(self) -> Iterator[slice]:
        return slices(self.height, max(1, self._job.budget.block_rows // self.width))

    def _read(self, rows: slice, file: Any = None) -> Array:
        shape = (rows.stop - rows.start, self.width, 3)
        return (file or self._pixels).read(3 * self.width * rows.start, shape, np.uint8)

    def edges(self) -> Iterator[Block]:
        """Each edge once: to the right, and to the three pixels below."""
        for rows in self._strips():
            reach = slice(rows.start, min(rows.stop + 1, self.height))
            colours = self._read(reach).transpose(2, 0, 1).astype(np.int32, order="C")
            numbers = np.arange(reach.start * self.width, reach.stop * self.width).reshape(-1, self.width)
            own = slice(rows.stop - rows.start)
            for here, there in (
                (np.s_[own, :-1], np.s_[own, 1:]),
                (np.s_[:-1, 1:], np.s_[1:, :-1]),
                (np.s_[:-1, :], np.s_[1:, :]),
                (np.s_[:-1, :-1], np.s_[1:, 1:]),
            ):
                distances = np.square(colours[:, *here] - colours[:, *there]).sum(0)
                yield EdgeBlock(numbers[here].ravel(), numbers[there].ravel(), distances.ravel())
        yield from vertex_range(range(1), 1)  # a picture of one pixel has no edge

    def paint(self, result: Segmentation) -> None:
        """Add a panel in the segments' mean colours."""
        if self._output is None:
            return
        job, panel = self._job, self._job.temporary_file()
        with job.phase("paint"):
            means = job.budget.array((result.segments, 3), np.uint8, "the mean colours")
            for segments in slices(result.segments, max(1, job.budget.share(0.9) // 32)):
                self._average(result.labels, segments, means[segments])
            for rows in self._strips():
                panel.append(means.take(result.labels[rows], 0))
        self._panels.insert(1, panel)

    def _average(self, labels: Array, segments: slice, out: Array) -> None:
        sums = self._job.budget.array((4, len(out)), np.int64, "the mean colours")
        for rows in self._strips():
            inside = (labels[rows] >= segments.start) & (labels[rows] < segments.stop)
            places = labels[rows][inside].astype(np.intp) - segments.start
            for total, values in zip(sums, [*self._read(rows)[inside].T.astype(np.int64), 1], strict=True):
                np.add.at(total, places, values)
            self._job.check()
        for piece in slices(len(out), self._job.budget.block_rows):
            out[piece] = np.rint(sums[:3, piece] / sums[3, piece]).T

    def save(self, result: Segmentation, force: bool) -> None:
        with self._job.phase("output"):
            if self._labels is not None:
                with output_stream(self._labels, force) as stream:
                    np.lib.format.write_array_header_1_0(
                        stream, np.lib.format.header_data_from_array_1_0(result.labels)
                    )
                    for rows in self._strips():
                        stream.write(result.labels[rows].data)
            if self._output is None:
                return
            canvas = self._pil.new("RGB", (len(self._panels) * self.width, self.height))
            for i, panel in enumerate(self._panels):
                for rows in self._strips():
                    canvas.paste(self._pil.fromarray(self._read(rows, panel)), (i * self.width, rows.start))
            with output_stream(self._output, force) as stream:
                try:
                    canvas.save(stream, self._format)
                except ValueError as error:
                    raise UsageError(f"can't write {os.fspath(self._output)}: {error}; write a .png") from None
