"""Fuzzes the text readers, with their kernels built under AddressSanitizer and UndefinedBehaviorSanitizer.

Mutated samples of each format must be read or refused with an error of ours, alike with and without vectors.
An input that does anything else is left in build/fuzz/input.

    python -m tools.fuzz --seconds 120
"""

import argparse
import os
import random
import shutil
import subprocess
import sys
import sysconfig
import time
import warnings
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parent.parent
WORK = ROOT / "build" / "fuzz"
KERNELS = ["readers/text/_*.pyx", "solvers/dense/_*.pyx", "ingestion/_entries.pyx"]
SAMPLES = [
    b"# comment\n0 1 2\n1 2 3.5\n007 x -4e2\n",
    b'source,target,weight\r\n"a,\n""b",caf\xe9,1\r\nb,c,"1,234.5"\r\n',
    b"Title\n\nfrom;to;weight\na;b;1.234,5\nb;c;\xe2\x88\x922\xc2\xa0000,5\n",
    b"a\tb\t1\rb\tc\t2\r",
    b"4\n2\n0 1 0.5\n1 2 9007199254740992\n",
    b"% bip unweighted\n% 2 2 2\n1 1\n2 1\n",
    b"%%MatrixMarket matrix coordinate real general\n%\n3 3 2\n1 2 1.5\n3 1 -2\n",
    b"%%MatrixMarket matrix coordinate integer symmetric\n% The labels of vertices 1, 2, ... follow, one a line.\n"
    b"%label,a\n%label,7\n2 2 1\n2 1 4\n",
    b"c road\np sp 3 2\na 1 2 5\na 2 3 7\n",
    b"3 2 11 2\n1 1 2 5 3 6\n% comment\n1 1 1 5\n1 1 1 6\n",
    "u,v,w\né,ü,1\n".encode("utf-16"),
    b"a b {'weight': np.float64(1.5), 'x': (1, '}')}\n(1, 2) (3, 4) {}\n",
    b",0,1,2\n0,1.0,1e+05,3\n1,2.00,NA,4\n",
    b"% sym dynamic\n% 3 3 3\n1 2 1 5\n2 3 1 6\n1 2 -1 7\n",
    b"<NUMBER OF LINKS> 2\n~\ta\tb\tlength\t;\n\t1\t2\t5.0D+00;\n\t2\t3\t1\t;\n",
    b"#x\n# GMT now\na b c\nb d\ne\n",
    b"0 1 2 3 4 0\n1 2 3 4 0 2\n",
    b'*Vertices 3\n1 "a b" 0.1\n2 c\n3 d\n*Edges\n1 2 0.5 c Red\n*Arcslist\n1 2 3\n*Matrix\n0 1 0\n0 0 2\n0 0 0\n',
    b'graph [\n node [ id 0 label "a&#233;" ]\n node [ id 1 label "b" ]\n'
    b" edge [ source 0 target 1 value 2 g [ x 1 ] ]\n]",
    b'<graphml><key id="k" for="edge" attr.name="weight"><default>2</default></key><graph><node id="n0"/>'
    b'<edge source="n0" target="n1"><data key="k">1.5</data></edge></graph></graphml>',
    b'"","a","b","c"\n"a",0,1.5,2\n"b",1.5,0,NA\n"c",2,NA,0\n',
    b"   4\nalpha     \nbeta b    0.5\ngamma     1 2\ndelta     3 4\n 5\n",
    b"0\n1 0\n2 3 0\n4 5 6 0\n",
    b"NAME: x\nTYPE: TSP\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n1 1.5 2\n2 3 4\n3 5 6\nEOF\n",
    b"NAME: x\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: UPPER_ROW\nEDGE_WEIGHT_SECTION\n1 2\n3\n",
    b"FILE\tST\tl1\tl2\tl3\na\t1\t1\tINF-2\tLNF\nb\t2\t3.0\t*2\t9f86d081884c7d65\nc\t2\t0\t-\tPLOT3\n",
    b"3 4\nthe 0.1 0.2 -3 4\n, 1e-3 2 3 4\nof 5 6 7 8\n",
    b"name,lat,lon\na,51.5,-0.1\nb,48.9,2.4\nc,-33.9,151.2\n",
]
PLAIN = [
    b"".join(b"%d%b%d%b%d%b" % (7**i % 10 ** (i % 11), gap, i, gap, 3**i % 10**9, end) for i in range(40))
    for gap in (b" ", b"\t", b",")
    for end in (b"\n", b"\r\n")
]
METRICS = [None, None, None, "euclidean", "alleles", "hamming", "haversine", "cosine"]
TOKENS = [bytes([byte]) for byte in b"\0\t\n\r \"#%+,-.019;eE|'()*:<>[\\]{}\x1a\x80\xc2\xe2\xef\xff"]
TOKENS += [b"9" * 19, b"9" * 1200, b"-9223372036854775808", b"nan", b"1e-999", b'""', b"\xef\xbb\xbf", b"\x80" * 300]


def mutated(rng: random.Random, samples: list[bytes]) -> bytes:
    data = bytearray(rng.choice(samples))
    for _ in range(rng.choice([1, 1, 2, 4, 12])):
        start = rng.randrange(len(data) + 1)
        copied = data[start : start + rng.randrange(40)] * rng.choice([2, 30])
        data[start : start + rng.choice([0, 0, 1, 5])] = rng.choice(
            [rng.choice(TOKENS), rng.choice(TOKENS), copied, b""]
        )
    return bytes(data[: rng.randrange(len(data) + 1)] if rng.random() < 0.2 else data)


def _edges_of(reader, vectors: bool) -> list:
    """The blocks, and last the error's message or the counts."""
    from streammst import StreamMSTError
    from streammst.edges import label_array
    from streammst.readers.base import Piece, ReadStats

    found, stats = [], ReadStats()
    if hasattr(reader, "dialect"):
        reader.dialect.vectors = vectors
    try:
        for block in reader.blocks(stats, Piece()):
            assert len({len(column) for column in block if column is not None}) == 1
            found.append(
                [
                    *(label_array(ends).tolist() for ends in block[:2]),
                    *(None if w is None else w.tolist() for w in block[2:]),
                ]
            )
        next(iter(reader.conclude(stats)), None)
    except StreamMSTError as error:
        return [*found, str(error)]
    return [*found, (stats.edges, stats.skipped, reader.warnings)]


def fuzz(path: Path, seed: int, seconds: float, most: int = sys.maxsize) -> Counter:
    from streammst import StreamMSTError, solve
    from streammst.readers.detect import open_reader
    from streammst.readers.settings import Settings
    from streammst.runtime.job import Job, running

    rng, outcomes, deadline = random.Random(seed), Counter(), time.monotonic() + seconds
    job = Job("1G", 1)
    while time.monotonic() < deadline and outcomes.total() < most:
        path.unlink(missing_ok=True)  # ext4 sends a file to disk at once if it was written over another
        path.write_bytes(mutated(rng, PLAIN if rng.random() < 0.2 else SAMPLES))
        job.budget.block_bytes = rng.choice([16, 64, 4096])
        settings = Settings(
            format=rng.choice([None, None, None, None, "metis", "edges", "csv", "dimacs", "sif", None, None, None]),
            on_bad_line=rng.choice(["error", "skip"]),
            decimal=rng.choice([None, None, ",", "."]),
            metric=rng.choice(METRICS) if rng.random() < 0.5 else None,
        )
        try:
            reader = open_reader(job, path, settings)
            if reader.reading.kind == "edges":
                found = _edges_of(reader, vectors=True)
                assert found == _edges_of(open_reader(job, path, settings), vectors=False)
                outcomes["refused" if isinstance(found[-1], str) else f"read as {reader.format}"] += 1
                continue
            with running(job), warnings.catch_warnings(action="ignore"):
                forest = solve(path, format=settings.format, metric=settings.metric, decimal=settings.decimal)
            assert forest.tree_edges < max(forest.vertices, 1)
            outcomes[f"solved as {forest.kind}"] += 1
        except StreamMSTError:
            outcomes["refused"] += 1
    return outcomes


def build() -> None:
    """Copy the package, and compile those kernels again from the source that the last build generated."""
    shutil.rmtree(WORK, ignore_errors=True)
    shutil.copytree(ROOT / "streammst", WORK / "streammst")
    flags = "-O1 -g -shared -fPIC -fwrapv -fsanitize=address,undefined -fno-sanitize-recover=all"

    def compile_one(kernel: Path) -> None:
        source = ROOT / "build" / "cython" / kernel.relative_to(WORK).with_suffix(".cpp")
        compiler, source = ("g++", source) if source.exists() else ("gcc", source.with_suffix(".c"))
        target = kernel.with_suffix(sysconfig.get_config_var("EXT_SUFFIX"))
        subprocess.run(
            [compiler, *flags.split(), "-I", ROOT, "-I", sysconfig.get_path("include"), source, "-o", target],
            check=True,
        )

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(compile_one, [path for pattern in KERNELS for path in (WORK / "streammst").glob(pattern)]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if Path.cwd() == WORK:
        print(dict(fuzz(WORK / "input", options.seed, options.seconds)))
    else:
        build()
        runtime = subprocess.check_output(["g++", "-print-file-name=libasan.so"], text=True).strip()
        settings = {
            "LD_PRELOAD": runtime,
            "ASAN_OPTIONS": "detect_leaks=0",
            "PYTHONMALLOC": "malloc",
            "PYTHONPATH": str(WORK),
        }
        sys.exit(
            subprocess.run([sys.executable, __file__, *sys.argv[1:]], cwd=WORK, env=os.environ | settings).returncode
        )
