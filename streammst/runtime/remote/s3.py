"""S3, and the stores that speak its protocol. s3fs makes the client, so its settings and credentials apply."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import fsspec
from botocore.exceptions import ClientError, NoCredentialsError
from s3fs import S3FileSystem

from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.remote.service import PART_BYTES, Buckets, Reply
from streammst.runtime.remote.url import Url, Version
from streammst.runtime.remote.waiting import Fault, request, request_if_possible, stall_seconds, wait
from streammst.runtime.remote.web import place_of, range_header

_MOST_PARTS = 10_000
_MARK = "streammst-upload"  # in an object's metadata; it tells our own object from a rival's

logging.getLogger("aiobotocore").addHandler(logging.NullHandler())


class S3(Buckets):
    def __init__(self) -> None:
        self._lacks_credentials = False
        self._system, self._client = wait(self._connect(), 2 * stall_seconds() + 60)

    async def _connect(self, **options: Any) -> tuple[Any, Any]:
        own = {"retries": {"total_max_attempts": 1}, "read_timeout": None}  # `request` does both
        config = own | fsspec.config.conf.get("s3", {}).get("config_kwargs", {})
        system = S3FileSystem(asynchronous=True, skip_instance_cache=True, config_kwargs=config, **options)
        client = await system.set_session()
        try:  # Signing needs no request, and loads all that the first one would.
            await client.generate_presigned_url("get_object", {"Bucket": "bucket", "Key": "key"})
        except NoCredentialsError:  # A public bucket needs none.
            await client.close()
            self._lacks_credentials = True
            return await self._connect(anon=True)
        return system, client

    async def close(self) -> None:
        await self._client.close()

    async def _call(self, method: str, url: Url, **arguments: Any) -> Any:
        meta = self._client.meta
        takes = meta.service_model.operation_model(meta.method_to_api_mapping[method]).input_shape.members
        usual = {"Bucket": url.bucket, "Key": url.key, **self._system.req_kw, **self._system.s3_additional_kwargs}
        arguments = {name: value for name, value in usual.items() if name in takes} | arguments
        try:
            return await getattr(self._client, method)(**arguments)
        except ClientError as error:
            status = error.response.get("ResponseMetadata", {}).get("HTTPStatusCode", 0)
            code = error.response.get("Error", {}).get("Code") or status
            cause = f"the server answered {code}"
            if self._lacks_credentials and status in (401, 403):
                cause += ", and no credentials were found"
            raise Fault(cause, status, may_pass=code in ("RequestTimeout", "InternalError", "SlowDown")) from None

    async def get(self, url: Url, span: range | None) -> Reply:
        answer = await self._call("get_object", url, **({"Range": range_header(span)} if span else {}))
        start, size = place_of(answer.get("ContentRange"), answer.get("ContentLength"))
        return Reply(Version(size, _tag_of(answer)), start, answer["Body"].read, answer["Body"].close)

    def objects(self, url: Url, prefix: str) -> Iterator[tuple[str, Version]]:
        place: dict[str, str] = {}
        while True:
            page = request(partial(self._call, "list_objects_v2", url, Prefix=prefix, **place))
            for entry in page.get("Contents", ()):
                yield entry["Key"], Version(entry["Size"], _tag_of(entry))
            if not page.get("IsTruncated"):
                return
            place = {"ContinuationToken": page["NextContinuationToken"]}

    def check_writable(self, url: Url) -> None:
        self._abort(url, request(partial(self._call, "create_multipart_upload", url))["UploadId"])

    def upload(self, job: Job, file: File, url: Url, replace: bool) -> None:
        mark = {_MARK: os.urandom(8).hex()}
        if file.size <= PART_BYTES:
            self._conclude("put_object", url, replace, mark, Body=file.pread(file.size, 0), Metadata=mark)
            return
        size = max(PART_BYTES, -(-file.size // _MOST_PARTS))
        hold = job.budget.hold(2 * (size - PART_BYTES), f"uploading {url}")
        upload = request(partial(self._call, "create_multipart_upload", url, Metadata=mark))["UploadId"]
        try:
            parts = []
            for number, offset in enumerate(range(0, file.size, size), 1):
                tag = self._send(url, upload, number, file.pread(size, offset))
                parts.append({"PartNumber": number, "ETag": tag})
                job.advance(min(size, file.size - offset))
            listed = {"Parts": parts}
            self._conclude("complete_multipart_upload", url, replace, mark, UploadId=upload, MultipartUpload=listed)
        except BaseException:
            self._abort(url, upload)
            raise
        del hold

    def _send(self, url: Url, upload: str, number: int, body: bytes) -> str:
        send = partial(self._call, "upload_part", url, UploadId=upload, PartNumber=number, Body=body)
        tag: str = request(send, 4 * stall_seconds() * max(1, len(body) / PART_BYTES))["ETag"]
        return tag

    def _conclude(self, method: str, url: Url, replace: bool, mark: dict[str, str], **arguments: Any) -> None:
        """Make the request after which the object exists."""
        condition = {} if replace else {"IfNoneMatch": "*"}
        try:
            request(partial(self._call, method, url, **arguments, **condition), 10 * stall_seconds())
        except Fault as fault:
            if fault.status == 501 and condition:  # a store that knows no conditions
                self._conclude(method, url, True, mark, **arguments)
            elif not self._bears(url, mark):  # It does if an earlier try worked, and only its answer was lost.
                raise

    def _bears(self, url: Url, mark: dict[str, str]) -> bool:
        with suppress(Fault):
            metadata = wait(self._call("head_object", url)).get("Metadata", {})
            return mark[_MARK] in metadata.values()
        return False

    def _abort(self, url: Url, upload: str) -> None:
        request_if_possible(partial(self._call, "abort_multipart_upload", url, UploadId=upload))


def _tag_of(entry: dict[str, Any]) -> str:
    return str(entry.get("ETag") or entry["LastModified"]).strip('"')


connect = S3
