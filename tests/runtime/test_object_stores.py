"""Inputs and outputs in a bucket: on moto's S3 server, and on a model of Google's store. Both are on loopback."""

import io
import json
import os
import re
import signal
import subprocess
import threading
import time
from pathlib import Path

import numpy as np
import pandas
import pytest
from distributed import Client, LocalCluster

import oracle
import streammst
from helpers import as_text, run, started, wait_until
from oracle import edges_of
from servers import SECRET, GoogleHandler, s3_server, web_server
from streammst.runtime.publish import check_destination, output_stream
from tools import measure

COLUMNS = ["source", "target", "weight"]
EDGES = oracle.random_edges(2, 100, 600)
FOREST = oracle.forest(EDGES)
LARGE = np.random.default_rng(0).bytes(11 << 20)  # three parts of an upload


def csv_of(edges):
    return as_text([COLUMNS, *edges], ",").encode()


@pytest.fixture(scope="module")
def server():
    with s3_server() as bucket:
        yield bucket


@pytest.fixture
def bucket(server, monkeypatch):
    monkeypatch.setattr("streammst.runtime.remote.waiting._FIRST_PAUSE", 1e-5)
    yield server
    server.empty()
    assert not server.unfinished()


def upload(url, content, force=False):
    with output_stream(url, force) as stream:
        stream.write(content)


def test_folders_and_globs(bucket):
    for i in range(12):
        bucket.put(f"parts/day={i % 2}/part-{i}.csv", csv_of(EDGES[i::12]))
    for key in ("parts/", "parts/_SUCCESS", "parts/day=0/.part-0.csv.crc", "parts/_temporary/a.csv", "parts-old/a.csv"):
        bucket.put(key, b"")
    bucket.put("odd [1] +%20#.csv", csv_of(EDGES))
    for key in ("parts", "parts/**/part-*", "odd [1] +%20#.csv", "odd*"):
        assert edges_of(streammst.solve(f"s3://graphs/{key}")) == FOREST, key
    some = streammst.ingest("s3://graphs/parts/day=0/*.csv", "some.h5")
    assert [one["name"] for one in some.inputs] == [f"s3://graphs/parts/day=0/part-{i}.csv" for i in range(0, 12, 2)]
    assert "day" in repr(streammst.preview("s3://graphs/parts").columns)


def test_points_are_numbered_in_the_order_of_their_parts(bucket):
    points = np.random.default_rng(1).integers(0, 1000, (24, 2))
    for i in range(12):
        np.save(content := io.BytesIO(), points[2 * i : 2 * i + 2].astype(float))
        bucket.put(f"points/{i}.npy", content.getvalue())
    expected = oracle.forest(oracle.all_pairs("manhattan", points.tolist()))
    assert edges_of(streammst.solve("s3://graphs/points", metric="manhattan")) == expected


@pytest.mark.parametrize(
    ("url", "words"),
    [
        ("s3://graphs/none.csv", "does not exist"),
        ("s3://no-such-bucket/a.csv", "NoSuchBucket"),
        ("s3://graphs/*.tsv", "does not exist"),
        ("s3://graphs/mixed", "several kinds"),
        ("s3://graphs/delta", "s3://graphs/delta is a Delta table"),
    ],
)
def test_inputs_that_are_refused(bucket, url, words):
    for key in ("mixed/a.csv", "mixed/b.json", "delta/_delta_log/0.json", "delta/a.parquet"):
        bucket.put(key, b"1")
    with pytest.raises(streammst.InputError, match=words):
        streammst.solve(url)


def test_a_part_that_changes_after_it_was_listed_is_an_error(bucket):
    for i in range(3):
        bucket.put(f"parts/{i}.csv", csv_of(EDGES[i::3]))

    def change(request):
        if request.path.endswith("0.csv"):
            bucket.put("parts/2.csv", csv_of(EDGES[2::3][::-1]))

    bucket.meddle = change
    with pytest.raises(OSError, match=r"parts/2\.csv: it changed"):
        streammst.solve("s3://graphs/parts/", "s3://graphs/tree.csv")
    assert "tree.csv" not in bucket.names()


def test_a_signed_url_is_read_and_never_replaced(bucket):
    url = bucket.put("edges.csv", csv_of(EDGES))
    assert edges_of(streammst.solve(bucket.signed("edges.csv"))) == FOREST
    for source in (url, "s3a://graphs/edges.csv", "s3://graphs/", "s3://graphs/e*", bucket.signed("edges.csv")):
        with pytest.raises(streammst.UsageError, match="also an input"):
            streammst.solve(source, url, force=True)
    with pytest.raises(streammst.UsageError, match="also an input"):
        streammst.solve(url).write(url, force=True)
    with pytest.raises(streammst.UsageError, match="also an input"):  # as for --report, before the glob is listed
        check_destination(url, True, ["s3://graphs/e*"])
    assert bucket.get("edges.csv") == csv_of(EDGES)


def test_a_public_bucket_needs_no_credentials(bucket, monkeypatch):
    bucket.client.put_object(Bucket="graphs", Key="public.csv", Body=csv_of(EDGES), ACL="public-read")
    private = bucket.put("private.csv", csv_of(EDGES))
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    assert edges_of(streammst.solve("s3://graphs/public.csv")) == FOREST
    with pytest.raises(OSError, match="no credentials were found"):
        streammst.solve(private)


def test_each_output_has_the_bytes_of_a_local_one(bucket):
    forest = streammst.solve(EDGES)
    writers = {f"tree.{kind}": forest.write for kind in ("csv", "tsv.zst", "parquet", "arrow", "nwk", "mtx", "graphml")}
    writers["star.csv"] = lambda path: streammst.generate("star", path, vertices=9)
    writers["labels.jsonl"] = lambda path: streammst.cluster(EDGES, path, clusters=3)
    writers["tree.png"] = lambda path: streammst.solve(EDGES[:5], plot=path)
    for name, write in writers.items():
        write(name)
        write(f"s3://graphs/out/{name}")
        assert bucket.get(f"out/{name}") == Path(name).read_bytes(), name
    forest.write("s3://graphs/forest.h5")
    made = streammst.ingest(EDGES, "s3://graphs/graph.h5")
    assert made.file_bytes == len(bucket.get("graph.h5"))
    assert streammst.verify("s3://graphs/graph.h5", "s3://graphs/forest.h5")
    assert edges_of(streammst.solve("s3://graphs/graph.h5", method="prim")) == FOREST


def test_destinations_are_refused_before_any_work(bucket):
    def unread():
        raise AssertionError
        yield

    present = bucket.put("tree.csv", b"old")
    refusals = {present: "--force", "s3://no-such-bucket/a.csv": "bucket", "s3://graphs/": "folder"}
    for url, words in refusals.items():
        with pytest.raises(streammst.UsageError, match=words):
            streammst.solve(unread(), url)
    with pytest.raises(streammst.UsageError, match="two outputs"):
        streammst.cluster(unread(), "s3://graphs/a.csv", threshold=1, summary="s3a://graphs/a.csv")
    bucket.meddle = lambda request: request.method == "POST" and (403, "AccessDenied")
    with pytest.raises(OSError, match="access is denied") as caught:
        streammst.solve(unread(), present, force=True)
    assert SECRET not in str(caught.value)
    bucket.meddle = lambda request: None
    streammst.solve(EDGES, present, force=True)
    assert bucket.get("tree.csv") == csv_of(FOREST)


@pytest.mark.parametrize("content", [b"", b"new", LARGE], ids=["empty", "small", "large"])
def test_an_upload_outlasts_faults_and_yields_to_a_rival(bucket, content):
    requests = []
    bucket.meddle = lambda request: requests.append(request) or (len(requests) % 2 and (503, "SlowDown"))
    upload("s3://graphs/out", content)
    bucket.meddle = lambda request: None
    with pytest.raises(streammst.UsageError, match="exists"):
        upload("s3://graphs/out", content + b"more")
    assert bucket.get("out") == content


def test_an_upload_whose_answer_was_lost_is_known_for_our_own(bucket):
    def lose_the_answer(request):
        bucket.meddle = lambda request: None
        bucket.moto(request.environ, lambda *_: None)
        request.get_data = lambda: None
        return 500, "InternalError"

    bucket.meddle = lose_the_answer
    upload("s3://graphs/out", b"new")
    assert bucket.get("out") == b"new"


def test_a_failed_upload_is_aborted_and_leaves_the_old_object(bucket):
    url = bucket.put("out", b"old")
    bucket.meddle = lambda request: request.args.get("partNumber") == "2" and (400, "EntityTooLarge")
    with pytest.raises(OSError, match="EntityTooLarge"):
        upload(url, LARGE, force=True)
    assert bucket.get("out") == b"old"


def test_sigterm_aborts_a_stalled_upload_and_still_sends_the_report(bucket):
    stalled = threading.Event()
    released = threading.Event()

    def stall(request):
        if request.args.get("partNumber") == "2":
            stalled.set()
            released.wait()
            return 500, "InternalError"

    bucket.meddle = stall
    arguments = "generate", "star", "--vertices", "500k", "-o", "s3://graphs/star.csv", "--report", "s3://graphs/r.json"
    try:
        with started(*arguments, "-q", stderr=subprocess.PIPE, text=True) as process:
            wait_until(stalled.is_set, "the second part is on its way")
            assert bucket.unfinished()
            began = time.monotonic()
            process.send_signal(signal.SIGTERM)
            assert process.wait() == 143
            assert time.monotonic() - began < 2
            assert process.stderr.read() == "streammst: stopped by SIGTERM\n"
    finally:
        released.set()
    assert bucket.names() == ["r.json"]
    assert json.loads(bucket.get("r.json"))["exit_status"] == 143


def test_the_cap_that_is_named_holds_with_its_libraries(bucket):
    streammst.generate("grid", "grid.csv", rows=600)
    arguments = "ingest", bucket.put("grid.csv", "grid.csv"), "-o", "s3://graphs/graph.h5"
    cap = int(re.search(r"--memory (\d+)M", run(*arguments, "--memory", "90M", status=4).stderr)[1])
    done = measure.streammst(*arguments, "--memory", f"{cap}M")
    assert done.peak < cap << 20 < 160 << 20
    assert not done.stderr
    assert done.facts["edges"] == 2 * 600 * 599
    assert len(bucket.get("graph.h5")) == done.facts["file_bytes"] > len(LARGE)


def test_workers_read_pieces_and_write_a_store(bucket, monkeypatch):
    monkeypatch.setattr("streammst.ingestion.staging.MIN_PIECE_BYTES", 100_000)
    edges = oracle.random_edges(4, 20_000, 40_000)
    text = csv_of(edges[:20_000])
    parquet = pandas.DataFrame(edges[20_000:], columns=COLUMNS).to_parquet(row_group_size=3000)
    bucket.put("edges.csv", text)
    streammst.ingest([(-2, -1, 5)], "s3://graphs/one.h5")
    starts = []
    bucket.meddle = lambda request: starts.append(request.path.endswith(".csv") and request.range.ranges[0][0])
    settings = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": os.getcwd()}
    settings["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    with LocalCluster(n_workers=2, **settings) as cluster, Client(cluster, set_as_default=False) as client:
        urls = [bucket.signed("edges.csv"), bucket.put("edges.parquet", parquet), "s3://graphs/one.h5"]
        made = streammst.ingest(urls, "s3://graphs/graph.h5", client=client, memory="1G")
        assert [one["edges_read"] for one in made.inputs] == [20_000, 20_000, 1]
        assert any(start > len(text) / 2 for start in starts)
        forest = streammst.solve("s3://graphs/graph.h5", client=client, memory="1G")
    assert edges_of(forest) == oracle.forest([*edges, (-2, -1, 5)])


def test_googles_store(monkeypatch):
    monkeypatch.setattr("streammst.runtime.remote.waiting._FIRST_PAUSE", 1e-5)
    with web_server(GoogleHandler) as google:
        assert os.environ["STORAGE_EMULATOR_HOST"].startswith("http://127.0.0.1:")
        google.validator = "X-Goog-Generation"
        google.uploads = {}
        google.files = {f"a b/{i}.csv": csv_of(EDGES[i::5]) for i in range(5)}
        streammst.solve("gs://graphs/a b", "gs://graphs/tree.csv")
        assert google.files["tree.csv"] == csv_of(FOREST)
        for url, words in {"gs://graphs/tree.csv": "exists", "gs://none/tree.csv": "bucket"}.items():
            with pytest.raises(streammst.UsageError, match=words):
                streammst.solve("gcs://graphs/a b/*.csv", url)
        for content in (b"", LARGE):
            upload("gs://graphs/out", content, force=True)
            assert google.files["out"] == content
        with pytest.raises(streammst.UsageError, match="exists"):
            upload("gs://graphs/out", b"new")
        google.meddle = lambda handler: (
            not handler.headers["Content-Range"].startswith("bytes 0-") and handler.answer(503)
        )
        with pytest.raises(OSError, match="503"):
            upload("gs://graphs/other", LARGE)
        assert "other" not in google.files
        assert not google.uploads


@pytest.mark.filterwarnings("ignore:--resume starts from nothing")
@pytest.mark.parametrize(("function", "key"), [(streammst.ingest, "graph.h5"), (streammst.solve, "tree.csv")])
def test_a_failed_upload_is_resumed_from_another_folder(bucket, monkeypatch, function, key):
    urls = [bucket.put(f"parts/{i}.csv", csv_of(EDGES[i::3])) for i in range(3)]
    bucket.meddle = lambda request: request.method == "PUT" and (500, "InternalError")
    with pytest.raises(OSError, match="InternalError"):
        function(urls, f"s3://graphs/{key}", resume=True)
    os.mkdir("elsewhere")
    monkeypatch.chdir("elsewhere")
    paths = []
    bucket.meddle = lambda request: paths.append(request.path)
    function("s3://graphs/parts/", f"s3://graphs/{key}", resume=True)
    assert "/graphs/parts/1.csv" not in paths
    assert edges_of(streammst.solve(f"s3://graphs/{key}")) == FOREST
