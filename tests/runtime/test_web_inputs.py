"""Inputs from a web server on loopback, which misbehaves in each way that real ones do."""

import base64
import gzip
import io
import itertools
import json
import pickle
import signal
import subprocess
import sys
import time
import traceback
import zipfile
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import pandas
import pytest
from hypothesis import given, settings, strategies as st
from PIL import Image
from route.input_kinds import COLUMNS, INPUTS, MINIMUM_FOREST, SQUARE, write_files
from runtime.test_resume import stopping

import oracle
import streammst
from helpers import as_text, run, started, wait_until
from oracle import edges_of
from servers import SECRET, web_server
from streammst.errors import Interrupted
from streammst.runtime.inputs import open_input
from streammst.runtime.job import open_job
from streammst.runtime.remote.url import redacted

EDGES = oracle.random_edges(1, 3000, 30_000)
FOREST = oracle.forest(EDGES)
TEXT = as_text([COLUMNS, *EDGES], ",").encode()
CHANGED = TEXT[:-2] + (b"1\n" if TEXT[-2:] != b"1\n" else b"2\n")
SERVERS = {
    "ranges": {},
    "no ranges": {"has_ranges": False, "validator": "Last-Modified"},
    "no length": {"has_ranges": False, "framing": "chunked", "validator": None},
}


@pytest.fixture
def web():
    with web_server() as server:
        server.files["edges.csv"] = TEXT
        server.url = lambda name="edges.csv": f"{server.root.replace('//', f'//me:{SECRET}@')}/{name}?sig={SECRET}.gz"
        yield server


@pytest.fixture
def hasty(monkeypatch, web):
    monkeypatch.setattr("streammst.runtime.remote.waiting._FIRST_PAUSE", 1e-5)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    write_files(folder)
    return folder


def packed(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def failure_of(call, *arguments, **options):
    """The error, whose traceback and whose causes keep every secret."""
    with pytest.raises(streammst.StreamMSTError) as caught:
        call(*arguments, **options)
    cause = caught.value
    while cause:
        assert SECRET not in "".join(traceback.format_exception(cause)) + repr(cause)
        cause = cause.__context__
    return caught.value


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", SERVERS)
def test_every_kind_of_file_gives_the_forest_of_its_edges(web, files, kind):
    vars(web).update(SERVERS[kind])
    for name, case in INPUTS.items():
        if case.file and not case.is_piped:
            web.files[case.file] = (files / case.file).read_bytes()
            maximum = "maximum" in name
            forest = streammst.solve(web.url(case.file), maximum=maximum, **case.keywords)
            assert edges_of(forest) == oracle.forest(case.edges, maximum), name
            assert SECRET not in json.dumps(forest.summary()), name
            assert SECRET.encode() not in pickle.dumps(forest), name


@pytest.mark.parametrize("kind", SERVERS)
def test_containers(web, kind):
    vars(web).update(SERVERS[kind])
    edges = EDGES[:500]
    frame = pandas.DataFrame(edges, columns=COLUMNS)
    text = frame.to_csv(index=False).encode()
    frame.to_excel("book.xlsx", index=False)
    frame.to_feather("edges.arrow")
    np.savez("edges.npz", edges=np.array(edges))
    with h5py.File("block.h5", "w", userblock_size=1024) as file:
        file["edges"] = np.array(edges)
    web.files = {path.name: path.read_bytes() for path in Path().iterdir()}
    web.files |= {"edges.csv.gz": gzip.compress(text), "one.zip": packed({"e.csv": text}), "a b%.csv": text}
    if kind == "no length":  # which is read as a pipe is
        del web.files["block.h5"]
    else:
        halves = {f"{i}.csv": frame[i::2].to_csv(index=False) for i in range(2)}
        web.files["two.zip"] = packed(halves)
    for name in web.files:
        found = streammst.solve(web.url(name.replace("%", "%25")), kind="edges")
        assert edges_of(found) == oracle.forest(edges), name


def test_every_function_takes_urls_and_shows_no_secret(web):
    streammst.ingest(web.url(), "graph.h5")
    streammst.solve("graph.h5", "tree.csv")
    Image.frombytes("L", (4, 1), bytes([0, 1, 200, 201])).save("row.png")
    web.files |= {path.name: path.read_bytes() for path in Path().iterdir()}
    web.files |= {"ids.txt": b"id\n-5\n-6\n", "wrong.csv": as_text([COLUMNS, *FOREST[1:]], ",").encode()}
    results = [
        info := streammst.info(web.url("graph.h5"), check=True),
        preview := streammst.preview(web.url()),
        streammst.plan(web.url()),
        plan := streammst.plan(web.url("graph.h5")),
        right := streammst.verify(web.url(), web.url("tree.csv")),
        wrong := streammst.verify(web.url("graph.h5"), web.url("wrong.csv")),
        listed := streammst.solve(web.url("graph.h5"), vertex_list=web.url("ids.txt")),
        clusters := streammst.cluster(web.url(), clusters=3),
        segments := streammst.segment(web.url("row.png")),
    ]
    assert info.path == f"{web.root}/graph.h5"
    assert preview.name == f"{web.root}/edges.csv"
    assert [stage.name for stage in plan.stages] == [stage.name for stage in streammst.plan("graph.h5").stages]
    assert (bool(right), bool(wrong)) == (True, False)
    assert listed.vertices == info.vertices + 2
    assert (clusters.clusters, segments.segments) == (3, 2)
    assert SECRET not in repr(results) + repr(listed.summary())


def test_credentials_and_the_query_reach_the_server_as_spelt_and_no_other(web):
    seen = []

    def redirect(handler):
        seen.append((handler.path, handler.headers["Authorization"]))
        return handler.answer(302, Location=f"{other.root}/edges.csv?x=%7E%2F")

    with web_server() as other:
        other.files["edges.csv"] = TEXT
        other.meddle = lambda handler: seen.append((handler.path, handler.headers["Authorization"]))
        web.meddle = redirect
        assert edges_of(streammst.solve(web.url("old") + "&a=%2F+%7e*")) == FOREST
    basic = "Basic " + base64.b64encode(f"me:{SECRET}".encode()).decode()
    assert set(seen) == {(f"/old?sig={SECRET}.gz&a=%2F+%7e*", basic), ("/edges.csv?x=%7E%2F", None)}


def test_content_encoding(web):
    web.files["edges.csv"] = gzip.compress(TEXT)
    web.extra_headers["Content-Encoding"] = "gzip"
    assert edges_of(streammst.solve(web.url())) == FOREST
    web.extra_headers["Content-Encoding"] = "br"
    assert "encoding" in str(failure_of(streammst.solve, web.url()))


def test_an_empty_object_is_an_empty_file(web):
    web.files["none.csv"] = b""
    with pytest.warns(streammst.StreamMSTWarning, match="no edges"):
        assert streammst.solve(web.url("none.csv")).vertices == 0


@pytest.mark.parametrize("name", ["edges.csv", "edges.csv.gz", "edges.parquet", "graph.h5"])
def test_dropped_connections_go_on_from_their_offset(web, name):
    streammst.ingest(EDGES, "graph.h5")
    parquet = pandas.DataFrame(EDGES, columns=COLUMNS).to_parquet()
    web.files |= {
        "edges.csv.gz": gzip.compress(TEXT),
        "edges.parquet": parquet,
        "graph.h5": Path("graph.h5").read_bytes(),
    }

    def cut(handler):
        handler.most = 10_000
        handler.then = lambda: time.sleep(0.01)  # What has not been taken when a connection drops may be lost.

    web.meddle = cut
    assert edges_of(streammst.solve(web.url(name))) == FOREST
    assert len(web.requests) > len(web.files[name]) // 10_000 > 7


def test_a_server_without_ranges_is_read_again_up_to_the_offset(web):
    vars(web).update(SERVERS["no ranges"])
    web.meddle = lambda handler: setattr(handler, "most", 70_000 * len(web.requests))
    assert edges_of(streammst.solve(web.url())) == FOREST


@pytest.mark.parametrize("framing", ["Content-Length", "chunked"])
def test_a_short_body_that_can_not_be_taken_up_is_an_error(web, hasty, framing):
    vars(web).update(has_ranges=False, validator=None, framing=framing)
    web.meddle = lambda handler: setattr(handler, "most", TEXT.index(b"\n", 200_000) + 1)
    error = failure_of(streammst.solve, web.url())
    assert isinstance(error, OSError)
    assert "dropped" in str(error)


def test_a_body_that_only_its_connection_ends_is_warned_of(web):
    vars(web).update(has_ranges=False, framing=None)
    with pytest.warns(streammst.StreamMSTWarning, match="does not say how long"):
        assert edges_of(streammst.solve(web.url())) == FOREST


@pytest.mark.parametrize("is_dropped", [False, True])
@pytest.mark.parametrize("content", [CHANGED, TEXT[:99] + TEXT[-199:], TEXT[:200] + TEXT, None], ids=range(4))
@pytest.mark.parametrize("kind", ["ranges", "no ranges"])
def test_an_object_that_changes_is_an_error(web, kind, content, is_dropped):
    vars(web).update(SERVERS[kind])

    def change():
        web.files["edges.csv"] = content
        return not is_dropped

    def meddle(handler):
        if len(web.requests) == 3:  # the one for the whole
            vars(handler).update(most=100_000, then=change)

    web.meddle = meddle
    assert "changed while it was being read" in str(failure_of(streammst.solve, web.url(), "tree.csv"))
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("status", "exit_status", "words", "tries"),
    [(404, 3, "does not exist", 1), (403, 5, "denied", 1), (400, 5, "400", 1), (503, 5, "7 tries", 7)],
)
def test_refusals(web, hasty, status, exit_status, words, tries):
    web.meddle = lambda handler: handler.answer(status, SECRET.encode())
    error = failure_of(streammst.solve, web.url())
    assert (error.exit_status, len(web.requests)) == (exit_status, tries)
    assert f"{web.root}/edges.csv" in str(error)
    assert words in str(error)


def test_passing_faults_and_a_stall_are_outlasted(web, hasty, monkeypatch):
    monkeypatch.setenv("STREAMMST_TIMEOUT", "0.5")

    def meddle(handler):
        if len(web.requests) == 5:
            vars(handler).update(most=100_000, then=web.released.wait)
        return len(web.requests) in (1, 4, 6) and handler.answer(500)

    web.meddle = meddle
    assert edges_of(streammst.solve(web.url())) == FOREST
    assert web.requests[6][1].startswith("bytes=100000-")


def test_endless_redirects(web):
    web.meddle = lambda handler: handler.answer(302, Location=f"/again?{SECRET}")
    assert "redirects" in str(failure_of(streammst.solve, web.url()))


@pytest.mark.parametrize(
    ("url", "words"),
    [
        (f"ftp://me:{SECRET}@127.0.0.1/a.csv", "must begin with"),
        (f"simplecache::http://127.0.0.1/a.csv?{SECRET}", "must begin with"),
        (f"s3://key:{SECRET}/{SECRET}@graphs/a.csv", "no credentials"),
        (f"s3://graphs/a.csv?versionId={SECRET}", "no query"),
        (f"http://me:{SECRET}?{SECRET}@127.0.0.1/a.csv", "percent-encode"),
        (Path(f"http://me:{SECRET}@127.0.0.1/a.csv?{SECRET}"), "lost a slash"),
    ],
    ids=range(6),
)
def test_urls_that_can_not_be_taken(web, url, words):
    for arguments in ([url], [EDGES[:3], url]):
        error = failure_of(streammst.solve, *arguments)
        assert error.exit_status == 2
        assert words in str(error)


@given(*[st.text("az09/?#@:=&%", max_size=6)] * 2)
def test_no_password_and_no_query_is_shown(password, query):
    assert SECRET not in redacted(f"https://me:{SECRET}{password}{SECRET}@host/a.csv")
    assert redacted(f"https://me:{SECRET}@host:80/a.csv?{query}{SECRET}") == "https://host:80/a.csv"


def test_a_web_server_is_neither_written_nor_listed(web):
    for call in (streammst.solve, streammst.ingest, lambda _, url: streammst.generate("star", url, vertices=3)):
        assert failure_of(call, EDGES[:3], web.url("tree.csv")).exit_status == 2
    assert not web.requests
    assert "can't be listed" in str(failure_of(streammst.solve, web.url("*.csv")))


def test_a_missing_extra_is_named(web, monkeypatch):
    monkeypatch.setitem(sys.modules, "aiohttp", None)
    error = failure_of(streammst.solve, web.url())
    assert error.exit_status == 2
    assert "'remote' extra" in str(error)


@settings(max_examples=15)
@given(st.lists(st.tuples(st.sampled_from("rpe"), st.integers(0, len(TEXT)), st.integers(1, 150_000)), max_size=6))
def test_a_copy_gives_the_objects_bytes_in_any_order(web, steps):
    with open_job({}) as job:
        file = open_input(web.url(), job)
        for step, start, size in steps:
            wanted = TEXT[start : start + size]
            if step == "e":
                file.expect([range(start, start + size)])
            else:
                assert wanted == (
                    file.pread(size, start) if step == "p" else file.read(start, len(wanted), "u1").tobytes()
                )
        assert file.reader().read() == TEXT


def test_parquet_is_read_by_ranges(web, monkeypatch):
    monkeypatch.setattr("streammst.readers.binary.parquet._FETCHED_BYTES", 30_000)
    frame = pandas.DataFrame(EDGES, columns=COLUMNS)
    frame["notes"] = [row.tobytes().hex() for row in np.random.default_rng(0).random((len(frame), 25))]
    web.files["wide.parquet"] = content = frame.to_parquet(row_group_size=3000)
    assert edges_of(streammst.solve(web.url("wide.parquet"))) == FOREST
    assert web.sent < len(content) / 2
    web.files["long.parquet"] = content = pandas.concat([frame[COLUMNS]] * 20).to_parquet(row_group_size=10_000)
    web.sent = 0
    assert streammst.preview(web.url("long.parquet")).edges[0] == EDGES[0]
    assert web.sent < len(content) / 3


def test_a_bad_line_in_a_later_piece_has_its_number(web, monkeypatch):
    monkeypatch.setattr("streammst.ingestion.staging.PIECE_BYTES", 100_000)
    assert edges_of(streammst.solve(web.url())) == FOREST
    web.files["edges.csv"] += b"1,2,x\n"
    assert f"edges.csv, line {len(EDGES) + 2}:" in str(failure_of(streammst.solve, web.url()))


def test_the_command_keeps_secrets_out_of_all_that_it_prints(web):
    web.files["ids.txt"] = b"id\n7\n"
    options = ["--report", "report.json", "--force", f"--vertex-list={web.url('ids.txt')}"]
    runs = [
        (["solve", web.url(), web.url(), "--json", *options], 0),
        (["solve", web.url(), "--scratch", web.url(), *options], 2),
        (["info", web.url(), web.url()], 2),
    ]
    for arguments, status in runs:
        done = run(*arguments, status=status)
        assert "127.0.0.1" in done.stdout + done.stderr
        assert SECRET not in done.stdout + done.stderr + Path("report.json").read_text()
        assert status or not done.stderr


def test_sigterm_ends_a_stall_within_two_seconds(web):
    web.meddle = lambda handler: vars(handler).update(most=100_000, then=web.released.wait)
    with started("solve", web.url(), "-o", "tree.csv", stderr=subprocess.PIPE, text=True) as process:
        wait_until(lambda: web.sent >= 100_000, "the body has begun")
        began = time.monotonic()
        process.send_signal(signal.SIGTERM)
        assert process.wait() == 143
        assert time.monotonic() - began < 2
        assert process.stderr.read() == "streammst: stopped by SIGTERM\n"


@pytest.mark.filterwarnings("ignore:--resume starts from nothing")
@pytest.mark.parametrize(
    ("function", "name"), [("ingest", "edges.csv"), ("solve", "edges.csv"), ("solve", "graph.h5"), ("solve", "m.npy")]
)
def test_resuming_under_a_new_signature(web, scratch, monkeypatch, function, name):
    """The job is stopped after each entry of its journal in turn."""
    monkeypatch.setattr("streammst.ingestion.staging.PIECE_BYTES", 200_000)
    streammst.ingest(EDGES, "graph.h5")
    np.save("m.npy", SQUARE)
    web.files |= {path.name: path.read_bytes() for path in Path().iterdir()}
    output = "out.h5" if function == "ingest" else "out.csv"
    for runs in itertools.count(1):
        assert runs < 50
        with suppress(Interrupted), stopping(after=1 + (runs == 1)):
            getattr(streammst, function)(f"{web.url(name)}&run={runs}", output, resume=True)
            break
        saved = [path.read_bytes() for path in scratch.rglob("*") if path.is_file()]
        assert any(saved)
        assert not any(SECRET.encode() in content for content in saved)
    assert runs > 1
    assert edges_of(streammst.solve(output)) == (MINIMUM_FOREST if name == "m.npy" else FOREST)


@pytest.mark.filterwarnings("ignore:--resume starts from nothing")
def test_resuming_starts_again_if_the_object_has_changed(web):
    with pytest.raises(Interrupted), stopping(after=3):
        streammst.solve(web.url(), "tree.csv", resume=True)
    web.files["edges.csv"] = CHANGED
    with pytest.warns(streammst.StreamMSTWarning, match="have changed"):
        streammst.solve(web.url(), "tree.csv", resume=True)
    web.validator = None
    assert "a size and a version" in str(failure_of(streammst.solve, web.url(), resume=True))
