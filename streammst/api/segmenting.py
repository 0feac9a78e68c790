"""Splitting pictures into regions."""

from __future__ import annotations

from dataclasses import replace

from streammst.analysis import segmentation
from streammst.analysis.clustering import Threshold
from streammst.analysis.segmentation import Picture, Segmentation
from streammst.api.arguments import Arguments, Progress
from streammst.api.parameters import with_shared_parameters
from streammst.bloom.settings import BloomSettings
from streammst.errors import UsageError
from streammst.readers.settings import Settings
from streammst.route.inputs import Inputs
from streammst.route.request import Request
from streammst.route.steps import perform
from streammst.runtime.job import open_job
from streammst.runtime.publish import PathLike, check_outputs
from streammst.solvers.methods import Method


@with_shared_parameters
def segment(
    image: PathLike,
    output: PathLike | None = None,
    *,
    threshold: float = 100,
    labels: PathLike | None = None,
    compare: bool = False,
    force: bool = False,
    method: str = "auto",
    repair: bool = False,
    error_rate: float | None = None,
    bits: int | None = None,
    hashes: int | None = None,
    expected_vertices: int | None = None,
    adaptive: bool = False,
    max_error_rate: float | None = None,
    seed: int | None = None,
    memory: int | str | None = None,
    threads: int | None = None,
    scratch: PathLike | None = None,
    progress: Progress | None = None,
) -> Segmentation:
    """Split a picture into regions of like colour. This needs the `image` extra.

    Each pixel is joined to its eight neighbours by their squared RGB distance, and that graph is clustered.

    Parameters
    ----------
    image : path
        The picture.
    output : path, optional
        Write the picture here, in each segment's mean colour.
    threshold : number, default 100
        Cut the edges that are heavier than this.
    labels : path, optional
        Write each pixel's segment here, as .npy.
    compare : bool, default False
        Show the original, the exact segments and Bloom Prim's side by side in `output`.
    {force}
    {method}
    {bloom}
    {limits}

    Returns
    -------
    Segmentation

    Examples
    --------
    >>> import os, tempfile
    >>> from PIL import Image
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     Image.frombytes("L", (4, 1), bytes([0, 1, 200, 201])).save(path := os.path.join(folder, "row.png"))
    ...     segment(path).labels.tolist()
    [[0, 0, 1, 1]]
    """
    arguments = Arguments(locals())
    rule = Threshold(threshold)
    if not compare:
        methods = [arguments.method()]
    elif method == "bloom":
        raise UsageError("--compare runs Bloom Prim beside an exact method; leave out --method bloom")
    else:
        methods = [Method("bloom", repair, arguments.those_of(BloomSettings)), Method(method)]
    check_outputs([output, labels], force, [image])
    with open_job(arguments.job_options()) as job:
        picture = Picture(job, image, panels=3 if compare else 1, output=output, labels=labels)

        def segments_by(wanted: Method) -> Segmentation:
            clustered = perform(job, Inputs.of(picture.edges(), Settings()), Request(rule, wanted))
            found = segmentation.of_clusters(picture, clustered.clustering)
            picture.paint(found)
            return found

        bloom_segments = bloom_skipped_pixels = None
        if compare:
            approximate = segments_by(methods[0])
            bloom_segments = approximate.segments
            bloom_skipped_pixels = approximate.skipped_pixels
            del approximate  # its array must go before the next is made
        result = segments_by(methods[-1])
        if not result.exact:
            job.warn(f"these segments are approximate: each of {result.skipped_pixels:,} skipped pixels is alone")
        picture.save(result, force)
        return replace(result, bloom_segments=bloom_segments, bloom_skipped_pixels=bloom_skipped_pixels)
