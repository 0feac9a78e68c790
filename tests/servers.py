"""Servers on loopback: a web server that can misbehave, moto's S3, and a model of Google's store."""

import json
import logging
import os
import re
import threading
import zlib
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, unquote, urlsplit

import fsspec
import pytest

SECRET = "hunter2"  # in every password, signature and key


@contextmanager
def confined(**variables):
    """An environment in which no client finds a proxy, real credentials, or any address but loopback."""
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.lower().endswith("_proxy") or name.startswith(("AWS_", "GOOGLE_", "GCE_", "FSSPEC_")):
                patch.delenv(name)
        settings = {
            "AWS_ACCESS_KEY_ID": f"key-{SECRET}",
            "AWS_SECRET_ACCESS_KEY": f"secret-{SECRET}",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
            "BOTO_CONFIG": os.devnull,
            "NETRC": os.devnull,
            "FSSPEC_CONFIG_DIR": os.devnull,
            "FSSPEC_GS_TOKEN": "anon",
            "NO_GCE_CHECK": "true",
            "GCSFS_NO_TELEMETRY": "true",
            "STREAMMST_TIMEOUT": "20",
        }
        for name, value in (settings | variables).items():
            patch.setenv(name, value)
        patch.delitem(fsspec.config.conf, "s3", raising=False)
        patch.delitem(fsspec.config.conf, "gcs", raising=False)
        patch.setitem(fsspec.config.conf, "gs", {"token": "anon"})
        yield


@contextmanager
def serving(server):
    thread = threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True)
    thread.start()
    try:
        yield f"http://127.0.0.1:{server.server_port}"
    finally:
        server.shutdown()
        server.server_close()


def tag_of(content):
    return str(zlib.crc32(content[:99] + content[-99:]))


class WebServer(ThreadingHTTPServer):
    """Serves `files`, to GET only, as a signed URL does. `meddle` sees each request first, and may answer it."""

    def __init__(self, handler=None):
        super().__init__(("127.0.0.1", 0), handler or WebHandler)
        self.files = {}
        self.has_ranges = True
        self.framing = "Content-Length"  # or "chunked", or None for a body that ends with its connection
        self.validator = "ETag"
        self.extra_headers = {}
        self.meddle = lambda handler: False
        self.requests = []  # the path and the Range header of each
        self.sent = 0
        self.released = threading.Event()  # ends every stall

    def handle_error(self, *_):
        """Clients hang up once they have seen enough."""


class WebHandler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    most = None  # bytes of a long body that are sent, before `then` is called

    def then(self):
        """Return whether to send the rest."""
        return False

    def log_message(self, *_):
        pass

    @property
    def start(self):
        return int(re.match(r"bytes=(\d+)", self.headers.get("Range", "bytes=0"))[1])

    def answer(self, status, body=b"", **headers):
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)
        return True

    def do_GET(self):
        self.server.requests.append((self.path, self.headers["Range"]))
        vars(self).pop("most", None)
        if not self.server.meddle(self):
            self.serve(self.server.files.get(unquote(urlsplit(self.path).path[1:])))

    def serve(self, content):
        server = self.server
        if content is None:
            return self.answer(404)
        headers = dict(server.extra_headers)
        if server.validator:
            headers[server.validator] = tag_of(content)
        body = memoryview(content)
        asked = server.has_ranges and re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        if asked:
            start, stop = int(asked[1]), min(int(asked[2]) + 1, len(content))
            if start >= stop:
                return self.answer(416)
            headers["Content-Range"] = f"bytes {start}-{stop - 1}/{len(content)}"
            body = body[start:stop]
        framings = {"Content-Length": {"Content-Length": len(body)}, "chunked": {"Transfer-Encoding": "chunked"}}
        self.send_response(206 if asked else 200)
        for name, value in (headers | framings.get(server.framing, {"Connection": "close"})).items():
            self.send_header(name, value)
        self.end_headers()
        most = len(body) if self.most is None else self.most
        self.write(body[:most])
        if most < len(body) and not self.then():
            self.close_connection = True
            return
        self.write(body[most:])
        if server.framing == "chunked":
            self.wfile.write(b"0\r\n\r\n")

    def write(self, data):
        for start in range(0, len(data), 1 << 16):
            piece = data[start : start + (1 << 16)]
            self.wfile.write(b"%x\r\n%b\r\n" % (len(piece), piece) if self.server.framing == "chunked" else piece)
            self.server.sent += len(piece)


@contextmanager
def web_server(handler=None):
    server = WebServer(handler)
    with serving(server) as server.root, confined(STORAGE_EMULATOR_HOST=server.root, AWS_ENDPOINT_URL=server.root):
        try:
            yield server
        finally:
            server.released.set()


class GoogleHandler(WebHandler):
    """The calls of Google's JSON API that are used, for one bucket. `server.uploads` holds the unfinished ones."""

    def serve(self, _):
        place = urlsplit(self.path)
        query = dict(parse_qsl(place.query))
        files = self.server.files
        if "/b/graphs/" not in place.path:
            return self.answer(404)
        if name := re.fullmatch("/download/storage/v1/b/graphs/o/(.*)", place.path):
            return super().serve(files.get(unquote(name[1])))
        names = sorted(name for name in files if name.startswith(query["prefix"]) and name > query.get("pageToken", ""))
        items = [
            {
                "name": name,
                "size": str(len(files[name])),
                "generation": tag_of(files[name]),
            }
            for name in names[:2]
        ]
        return self.answer(200, json.dumps({"items": items, "nextPageToken": names[2:] and names[1]}).encode())

    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        if "/b/graphs/" not in self.path:
            return self.answer(404)
        session = f"/upload/{os.urandom(4).hex()}"
        self.server.uploads[session] = dict(parse_qsl(urlsplit(self.path).query)), bytearray()
        return self.answer(200, Location=self.server.root + session)

    def do_PUT(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        if self.server.meddle(self):
            return None
        query, content = self.server.uploads[self.path]
        start, size = re.fullmatch(r"bytes (\d*)[-*]\d*/(\d+)", self.headers["Content-Range"]).groups()
        content[int(start or 0) :] = body
        if len(content) < int(size):
            return self.answer(308, Range=f"bytes=0-{len(content) - 1}")
        if "ifGenerationMatch" in query and query["name"] in self.server.files:
            return self.answer(412)
        self.server.files[query["name"]] = bytes(content)
        del self.server.uploads[self.path]
        return self.answer(200)

    def do_DELETE(self):
        del self.server.uploads[self.path]
        return self.answer(499)


class Bucket:
    """The bucket `graphs`. `meddle` sees each request first, and may return an error's status and code."""

    def __init__(self):
        self.meddle = lambda request: None
        self.client = None

    def put(self, key, content):
        body = content if isinstance(content, bytes) else Path(content).read_bytes()
        self.client.put_object(Bucket="graphs", Key=key, Body=body)
        return f"s3://graphs/{key}"

    def get(self, key):
        return self.client.get_object(Bucket="graphs", Key=key)["Body"].read()

    def names(self):
        return [entry["Key"] for entry in self.client.list_objects_v2(Bucket="graphs").get("Contents", [])]

    def unfinished(self):
        return self.client.list_multipart_uploads(Bucket="graphs").get("Uploads", [])

    def signed(self, key):
        return self.client.generate_presigned_url("get_object", {"Bucket": "graphs", "Key": key})

    def empty(self):
        self.meddle = lambda request: None
        for key in self.names():
            self.client.delete_object(Bucket="graphs", Key=key)


@contextmanager
def s3_server():
    with confined():
        import boto3
        from moto.moto_server.werkzeug_app import create_backend_app
        from werkzeug import Request, Response
        from werkzeug.serving import make_server

        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        moto = create_backend_app("s3")
    bucket = Bucket()

    def application(environ, start_response):
        request = Request(environ)
        if fault := bucket.meddle(request):
            request.get_data()
            text = f"<Error><Code>{fault[1]}</Code><Message>key-{SECRET} was refused</Message></Error>"
            return Response(text, fault[0])(environ, start_response)
        return moto(environ, start_response)

    bucket.moto = moto
    with serving(make_server("127.0.0.1", 0, application, threaded=True)) as root, confined(AWS_ENDPOINT_URL=root):
        bucket.client = boto3.Session().client("s3", endpoint_url=root)
        bucket.client.create_bucket(Bucket="graphs")
        yield bucket
