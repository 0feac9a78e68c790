"""Where compressed streams, HDF5 and Parquet allow more than they usually hold."""

import bz2
import gc
import gzip
import lzma
import re
import subprocess
import sys

import h5py
import numpy as np
import pyarrow
import pyarrow.parquet
import pytest
from PIL import Image

import streammst
from helpers import forest_of, saved, solved
from oracle import edges_of
from streammst.readers.streams.compression import zstd
from tools import measure

PACKERS = {"xz": lzma.compress, "bz2": bz2.compress, "zst": lambda data: zstd().compress(data)}
BOTH = [(0, 1, 5), (1, 2, 6)]


def test_padding_between_xz_streams():
    assert forest_of(lzma.compress(b"0 1 5\n") + bytes(8) + lzma.compress(b"1 2 6\n") + bytes(4)) == BOTH


@pytest.mark.parametrize("codec", PACKERS)
@pytest.mark.parametrize("harm", [lambda data: b"?" + data[1:], lambda data: data[:-6], lambda _: b"1 2 6\n"])
def test_a_damaged_later_stream_is_no_end(codec, harm):
    with pytest.raises(streammst.InputError, match=r"damaged|truncated"):
        solved(PACKERS[codec](b"0 1 5\n") + harm(PACKERS[codec](b"1 2 6\n")))


@pytest.mark.parametrize("has_isal", [True, False])
def test_gzip_is_checked_by_either_library(has_isal, monkeypatch):
    if not has_isal:
        monkeypatch.setitem(sys.modules, "isal", None)
    first = gzip.compress(b"0 1 5\n")
    second = gzip.compress(b"1 2 6\n")
    assert forest_of(first + bytes(3) + second + bytes(9)) == BOTH
    for place in (0, 2, 10, len(second) - 6, len(second) - 1):  # the mark, the method, the data, the sum and the length
        with pytest.raises(streammst.InputError, match="gzip data is damaged"):
            solved(first + second[:place] + b"\xff" + second[place + 1 :])
    with pytest.raises(streammst.InputError, match="gzip data is truncated"):
        solved(first + second[:-3])


def test_a_later_zstd_frame_with_a_larger_window():
    wide = zstd().ZstdCompressor(options={zstd().CompressionParameter.window_log: 26})
    content = zstd().compress(b"0 1 5\n") + wide.compress(b"1 2 6\n") + wide.flush()
    assert forest_of(content) == BOTH
    with pytest.raises(streammst.MemoryCapError, match="zstd window"):
        solved(content, memory="40M")


def test_zstd_is_imported_only_when_it_is_used():
    script = (
        "import sys, streammst; streammst.solve('graph.txt', 't.csv'); print([m for m in sys.modules if 'zstd' in m])"
    )
    saved("0 1 5\n")
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"


def sparse_file(name="m.h5", **settings):
    root = h5py.File(name, "w", **settings)
    root["m/indptr"], root["m/indices"], root["m/data"] = [0, 1, 2, 2], [1, 2], [5, 6]
    return root


@pytest.mark.parametrize("kind", ["virtual", "link", "storage"])
def test_hdf5_data_that_lives_in_another_file_is_refused(kind):
    sparse_file("other.h5").close()
    with sparse_file() as root:
        del root["m/data"]
        if kind == "virtual":
            layout = h5py.VirtualLayout((2,), "i8")
            layout[:] = h5py.VirtualSource("other.h5", "m/data", (2,))
            root.create_virtual_dataset("m/data", layout)
        elif kind == "link":
            root["m/data"] = h5py.ExternalLink("other.h5", "m/data")
        else:
            root.create_dataset("m/data", (2,), "i8", external=[(saved(bytes(16), "raw"), 0, 16)])
    with pytest.raises(streammst.InputError, match="other file"):
        streammst.solve("m.h5")


def test_an_oblong_h5sparse_matrix_is_no_graph():
    with sparse_file() as root:
        root["m"].attrs["h5sparse_shape"] = [3, 9]
    with pytest.raises(streammst.InputError, match="square"):
        streammst.solve("m.h5")


def test_a_user_block():
    sparse_file(userblock_size=2048).close()
    assert edges_of(streammst.solve("m.h5")) == BOTH


def test_fortran_numbers_and_dimacs_node_lines():
    market = "%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 5.0D+00\n2 3 0.6d1\n"
    assert forest_of(market) == forest_of("p max 3 2\nn 1 s\nn 3 t\na 1 2 5\na 2 3 6\n") == [(1, 2, 5), (2, 3, 6)]


def test_parquet_columns_of_one_name():
    table = pyarrow.table([[0, 1], [1, 2], [5, 6], ["x", "y"], ["z", "z"]], ["source", "target", "weight", "a", "a"])
    pyarrow.parquet.write_table(table, "g.parquet")
    assert edges_of(streammst.solve("g.parquet")) == BOTH


@pytest.mark.parametrize("name", ["g.parquet", "m.h5", "stack.tif"])
def test_what_unpacks_in_one_piece_is_refused_or_fits(name):
    count, command = 6_000_000, "solve"
    if name == "g.parquet":
        table = pyarrow.table({"source": np.arange(count) % 9, "target": np.arange(count) % 7})
        settings = {"row_group_size": count, "data_page_size": 1 << 30, "max_rows_per_page": count}
        pyarrow.parquet.write_table(table, name, use_dictionary=False, **settings)
    elif name == "m.h5":
        with h5py.File(name, "w") as root:
            root["m/indptr"] = [0, count, count]
            for part in ("indices", "data"):
                root.create_dataset(f"m/{part}", data=np.ones(count, "i8"), chunks=count, compression="gzip")
    else:
        command, frame = "segment", Image.new("RGB", (500, 500))
        frame.save(name, save_all=True, append_images=[frame] * 300, compression="tiff_lzw")
    done = measure.streammst(command, name, "--memory", f"{(cap := 190)}M", check=False)
    if name != "stack.tif":  # of which only the first picture is unpacked
        assert done.status == 4
        assert done.peak < cap << 20
        cap = int(re.search(r"--memory (\d+)M would do", done.stderr)[1])
        done = measure.streammst(command, name, "--memory", f"{cap}M")
    assert done.status == 0
    assert done.peak < cap << 20


def test_each_piece_of_a_parquet_file_gives_its_memory_back(monkeypatch):
    monkeypatch.setattr("streammst.ingestion.staging.PIECE_BYTES", 500)
    table = pyarrow.table({"source": np.arange(900), "target": np.arange(900) + 1})
    pyarrow.parquet.write_table(table, "g.parquet", row_group_size=50)
    gc.disable()
    try:
        assert streammst.solve("g.parquet", memory="100M").total_weight == 900
    finally:
        gc.enable()
