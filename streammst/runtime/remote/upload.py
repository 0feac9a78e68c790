"""An output in an object store. It is written in scratch, and uploaded once it is whole."""

from __future__ import annotations

import errno
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from urllib.parse import unquote

from streammst.errors import InputError, TransferError, UsageError
from streammst.runtime.file import File
from streammst.runtime.job import Job, open_job
from streammst.runtime.publish import already_exists
from streammst.runtime.remote.download import look_up
from streammst.runtime.remote.listing import matches
from streammst.runtime.remote.service import PART_BYTES, buckets_for
from streammst.runtime.remote.url import Url, url_of
from streammst.runtime.remote.waiting import Fault
from streammst.runtime.scratch import Workspace, named_file, reclaim

_UPLOAD_BYTES = 3 * PART_BYTES  # a part, and the copies that are made as it is signed and sent


def check_destination(url: Url, force: bool, inputs: Iterable[object]) -> None:
    with open_job({}) as job:
        buckets = buckets_for(job, url)
        job.set_aside(_UPLOAD_BYTES, "an upload")  # It comes last, when a refusal would cost the whole run.
        present = _present(job, url)
        if present and any(_is_same(present, source) for source in filter(None, map(url_of, inputs))):
            raise UsageError(f"{url} is also an input; choose another output path")
        if present and not force:
            raise already_exists(url)
        with job.absorbing(), _blamed_on(url):
            buckets.check_writable(url)


def _present(job: Job, url: Url) -> Url | None:
    try:
        return look_up(job, url)
    except InputError:
        return None
    except TransferError as error:
        if error.errno != errno.EACCES:  # One may have the right to write, and not to read.
            raise
        return None


def _is_same(output: Url, source: Url) -> bool:
    """A folder or a glob may stand for the output, and so may a signed URL."""
    if not source.is_web:
        is_listed = source.version is not None
        in_bucket = (source.scheme, source.bucket) == (output.scheme, output.bucket)
        return source.name == output.name or (in_bucket and not is_listed and matches(source.key or "**", output.key))
    place = unquote(source.name)
    in_host = source.bucket.startswith(f"{output.bucket}.") and unquote(source.key) == output.key
    return in_host or place.endswith(f"/{output.bucket}/{output.key}")


@contextmanager
def _blamed_on(url: Url) -> Iterator[None]:
    try:
        yield
    except Fault as fault:
        if fault.status == 412:
            raise already_exists(url) from None
        if fault.status == 404 and "NoSuchUpload" not in str(fault):
            raise UsageError(f"can't write {url}: the bucket {url.bucket} does not exist") from None
        if fault.status == 404:
            raise TransferError(errno.EIO, "something else aborted the upload; run again", url.name) from None
        raise fault.error_for(url) from None


@contextmanager
def publish(url: Url, force: bool) -> Iterator[File]:
    """Give a draft, which has a name so that workers can write it too."""
    with open_job({}) as job:
        buckets = buckets_for(job, url)
        reclaim(job.scratch)
        with closing(Workspace(job.scratch)) as workspace, closing(named_file(workspace.path, "draft")) as file:
            file.name = f"the draft of {url} in {job.scratch}"
            yield file
            with job.phase("upload", file.size, "bytes"), _blamed_on(url):
                buckets.upload(job, file, url, force)
