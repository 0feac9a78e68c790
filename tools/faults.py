"""The fault campaign: kills at random moments and in the middle of saves, failing writes, and damaged stores.

Each trial runs the real command. It must leave the old output or the whole new one, give a right
answer or the right error, and never crash. Damage is drawn from `--seed`.

    python -m tools.faults
"""

import argparse
import itertools
import random
import shutil
import signal
import subprocess
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np

import streammst
from tools import dense_samples, samples
from tools.forking import Forked
from tools.report import Report

OLD = b"the old content"
STOP_SECONDS = 2
_POOL = ThreadPoolExecutor(3)  # a trial spends some of its time waiting for the disk


def content_of(path: Path | str) -> object:
    """A file's bytes, or everything in a store but its layout on disk."""
    if not h5py.is_hdf5(path):
        return Path(path).read_bytes()
    found = {}
    with h5py.File(path) as root:
        root.visititems(lambda name, node: found.update({name: node[:].tobytes()} if hasattr(node, "dtype") else {}))
        return found | dict(root.attrs)


class Trial:
    """A folder with an old output in it, and a command that is to replace that."""

    def __init__(self, folder: Path, arguments: list, output: str) -> None:
        self.folder, self.output, self.scratch = folder, folder / output, folder / "scratch"
        self.scratch.mkdir()
        self.output.write_bytes(OLD)
        options = ["-o", self.output, "--force", "--scratch", self.scratch, "--memory", "96M"]
        self.command = [*map(str, arguments + options)]

    def start(self, *more: str, library: Path | None = None, **environment: str) -> Forked:
        return Forked([*self.command, *more], environment, library)

    def finish(self, process: Forked, statuses: set[int], right: object) -> str:
        errors = process.errors(120)
        found = content_of(self.output)
        assert process.returncode in statuses and "Traceback" not in errors, (self.command, process.returncode, errors)
        assert right is None or found == right or (found == OLD and process.returncode), (
            self.command,
            "a wrong output",
        )
        return errors

    def assert_tidy(self) -> None:
        left = {*self.folder.rglob("*")} - {self.output, self.scratch}
        assert not left, (self.command, left)


class Scenario(NamedTuple):
    arguments: list
    output: str
    right: object = None
    seconds: float = 0

    @contextmanager
    def trial(self, folder: Path) -> Iterator[Trial]:
        with tempfile.TemporaryDirectory(dir=folder) as own:
            yield Trial(Path(own), self.arguments, self.output)

    def rehearsed(self, folder: Path) -> "Scenario":
        with self.trial(folder) as trial:
            began = time.perf_counter()
            trial.finish(trial.start(), {0}, None)
            return self._replace(right=content_of(trial.output), seconds=time.perf_counter() - began)


def scenarios(folder: Path, edges: int) -> list[Scenario]:
    numbers, names, store = (folder / f"{edges}{end}" for end in (".txt", ".csv", ".h5"))
    streammst.generate("rmat", numbers, vertices=edges // 8, edges=edges, force=True)
    samples.write_text_labels(names, edges // 4)
    streammst.ingest(numbers, store, force=True)
    plans = [
        Scenario(["ingest", numbers], "out.h5"),
        Scenario(["ingest", names, "--resume"], "out.h5"),
        Scenario(["solve", numbers], "out.csv"),
        Scenario(["solve", store], "out.csv.gz"),
        Scenario(["solve", names, "--resume"], "out.csv"),
        Scenario(["cluster", store, "--thresholds", "1000,90000", "--resume"], "out.csv"),
        Scenario(["solve", store, "--method", "bloom", "--repair"], "out.csv"),
    ]
    return [scenario.rehearsed(folder) for scenario in plans]


def dense_scenarios(folder: Path, items: int) -> list[Scenario]:
    """Each of the ways to solve a matrix or points, with --resume."""
    matrix, table, plane, wide, profiles = (
        folder / f"{items}-{name}" for name in ("matrix.npy", "matrix.csv", "plane.npy", "wide.npy", "profiles.tsv")
    )
    dense_samples.write_condensed(matrix, items, "random")
    points = np.random.default_rng(0).integers(1000, size=items // 3)
    np.savetxt(table, np.abs(points - points[:, None]), "%d", ",")
    dense_samples.write_points(plane, 20 * items, 2)
    dense_samples.write_points(wide, items, 64)
    dense_samples.write_profiles(profiles, items, 100)
    commands = [
        ["solve", matrix],
        ["solve", table],
        ["cluster", plane, "--metric", "euclidean", "--min-cluster-size", 5],
        ["cluster", wide, "--metric", "cosine", "--min-cluster-size", 5],
        ["solve", profiles, "--metric", "alleles"],
    ]
    return [Scenario([*command, "--resume"], "out.csv").rehearsed(folder) for command in commands]


def in_parallel(function: Callable[..., str], cases: Iterable[tuple]) -> Counter:
    return Counter(_POOL.map(lambda case: function(*case), cases))


def _handles_signals(process: Forked) -> bool:
    caught = Path(f"/proc/{process.pid}/status").read_text().partition("SigCgt:")[2].split()[0]
    return bool(int(caught, 16) >> signal.SIGTERM - 1 & 1)


def kill(folder: Path, scenario: Scenario, number: signal.Signals, moment: float) -> str:
    with scenario.trial(folder) as trial:
        process = trial.start()
        time.sleep(moment * scenario.seconds)
        while number != signal.SIGKILL and process.poll() is None and not _handles_signals(process):
            time.sleep(0.01)  # the interpreter is still starting
        process.send_signal(number)
        sent = time.perf_counter()
        trial.finish(process, {0, -number if number == signal.SIGKILL else 128 + number}, scenario.right)
        assert time.perf_counter() - sent < STOP_SECONDS, (trial.command, "stopped too slowly")
        if number != signal.SIGKILL and "--resume" not in trial.command:
            trial.assert_tidy()
        errors = trial.finish(trial.start(*["--resume"] * (scenario.arguments[0] == "ingest")), {0}, scenario.right)
        trial.assert_tidy()
    return "had finished" if process.returncode == 0 else "resumed" if "resuming" in errors else "ran again"


def kills(folder: Path, count: int, seed: int, signals: list[signal.Signals], edges: int = 400_000) -> Counter:
    """Goes on until `count` signals have met a running command."""
    rng = random.Random(seed)
    plans = scenarios(folder, edges) + dense_scenarios(folder, edges // 200)
    outcomes = Counter()
    while missing := count - outcomes.total() + outcomes["had finished"]:
        outcomes += in_parallel(
            kill, [(folder, rng.choice(plans), rng.choice(signals), rng.random()) for _ in range(missing)]
        )
    return outcomes


def _failing_writes(folder: Path) -> Path:
    """Build the library that is preloaded into a command."""
    library = folder / "failing_writes.so"
    source = Path(__file__).with_name("failing_writes.c")
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source, "-ldl"], check=True)
    return library


def kill_while_saving(folder: Path, scenario: Scenario, library: Path, number: int) -> str:
    """Kill the command in the middle of a write to its saved work. The second run has another cap, and one thread."""
    with scenario.trial(folder) as trial:
        process = trial.start(library=library, FAIL_AT=str(number), FAIL_BY_KILL="-resume-", SAVE_AT_EVERY_CHANCE="1")
        trial.finish(process, {0, -signal.SIGKILL}, scenario.right)
        if process.returncode == 0:
            return "past the last write"
        errors = trial.finish(trial.start("--memory", "200M", "--threads", "1", library=library), {0}, scenario.right)
        trial.assert_tidy()
    return "resumed" if "resuming" in errors else "ran again"


def kills_while_saving(folder: Path, stride: int, seed: int, edges: int = 60_000) -> Counter:
    library = _failing_writes(folder)
    rng = random.Random(seed)
    outcomes = Counter()
    for scenario in scenarios(folder, edges) + dense_scenarios(folder, edges // 50):
        if "--resume" not in scenario.arguments:
            continue
        numbers = itertools.count(1 + rng.randrange(min(stride, 20)), stride)
        found = Counter()
        while not found["past the last write"]:
            found += in_parallel(kill_while_saving, [(folder, scenario, library, next(numbers)) for _ in range(3)])
        outcomes += found
    del outcomes["past the last write"]
    return outcomes


def fail_write(folder: Path, scenario: Scenario, library: Path, number: int, forever: bool) -> str:
    with scenario.trial(folder) as trial:
        mark = trial.folder / "struck"
        faults = {"library": library, "FAIL_AT": str(number), "FAIL_MARK": str(mark)}
        process = trial.start(**faults, **{"FAIL_FOREVER": "1"} if forever else {})
        errors = trial.finish(process, {0, 5}, scenario.right)
        if not mark.exists():
            return "past the last write"
        mark.rmdir()
        assert process.returncode == 5 and ("space" if forever else "Input/output") in errors, (trial.command, errors)
        if "--resume" not in trial.command:
            trial.assert_tidy()
        return "full disk" if forever else "failed write"


def failed_writes(folder: Path, stride: int, seed: int, edges: int = 60_000) -> Counter:
    library = _failing_writes(folder)
    rng = random.Random(seed)
    outcomes = Counter()
    plans = scenarios(folder, edges)
    if stride == 1:  # large enough for Prim's queue to spill
        plans[-1] = scenarios(folder, 20 * edges)[-1]
    for scenario in plans:
        numbers, found = itertools.count(1 + rng.randrange(min(stride, 4)), stride), Counter()
        while not found["past the last write"]:
            # Neighbouring writes get the two kinds of failure in turn, and the next seed swaps them.
            cases = [(folder, scenario, library, n, (n + seed) % 2) for n in itertools.islice(numbers, 4)]
            found += in_parallel(fail_write, cases)
        outcomes += found
    del outcomes["past the last write"]
    return outcomes


def add_under_a_fault(folder: Path, batch: Path, states: list[Path], library: Path, number: int, kills: bool) -> str:
    """Add a batch to the first of two states, with a fault at one write. The second is what should come of that."""
    old, new = map(content_of, states)
    with tempfile.TemporaryDirectory(dir=folder) as own:
        state = shutil.copy(states[0], Path(own, "state.h5"))
        command = [*map(str, ["cluster", batch, "--threshold", 1000, "--state", state, "--scratch", own])]
        fault = {"FAIL_BY_KILL": "state.h5"} if kills else {"FAIL_MARK": f"{own}/struck", "FAIL_FOREVER": "1"}
        process = Forked(command, fault | {"FAIL_AT": str(number)}, library)
        errors = process.errors(120)
        found = content_of(state)
        assert process.returncode in (0, -signal.SIGKILL if kills else 5) and found in (old, new), (command, errors)
        if process.returncode == 0:
            assert found == new, (command, "the state was not replaced")
            return "past the last write"
        again = Forked(command, {}, library)
        errors = again.errors(120)
        assert again.returncode == 0 and content_of(state) == new, (command, errors)
        assert {path.name for path in Path(own).iterdir()} <= {"state.h5", "struck"}, (command, "a file was left")
    return "the old state" if found == old else "the new state"


def states_under_faults(folder: Path, stride: int, seed: int, edges: int = 300_000) -> Counter:
    """A kill, and a full disk, at each write of a state."""
    library = _failing_writes(folder)
    batches = [folder / f"batch-{week}.txt" for week in range(2)]
    states = [folder / f"state-{week}.h5" for week in range(2)]
    for week, (batch, state) in enumerate(zip(batches, states, strict=True)):
        streammst.generate("rmat", batch, vertices=edges // 2, edges=edges, seed=seed + week)
        if week:
            shutil.copy(states[0], state)
        streammst.cluster(batch, threshold=1000, state=state)
    outcomes = Counter()
    for kills in (True, False):
        numbers = itertools.count(1, stride)
        found = Counter()
        while not found["past the last write"]:
            cases = [(folder, batches[1], states, library, next(numbers), kills) for _ in range(3)]
            found += in_parallel(add_under_a_fault, cases)
        outcomes += found
    del outcomes["past the last write"]
    return outcomes


def _damaged(whole: bytes, metadata: list[int], rng: random.Random) -> bytes:
    data = bytearray(whole)
    place = rng.choice(metadata) if rng.random() < 0.5 else rng.randrange(len(whole))
    kind = rng.choice(["flip", "flip", "flip", "cut", "zero", "noise"])
    if kind == "flip":
        data[place] ^= 1 << rng.randrange(8)
    elif kind == "cut":
        del data[place:]
    else:
        size = len(data[place : place + rng.choice([8, 512, 4096])])
        data[place : place + size] = bytes(size) if kind == "zero" else rng.randbytes(size)
    return bytes(data)


def use_damaged(folder: Path, data: bytes, method: list[str], right: object) -> str:
    with tempfile.NamedTemporaryFile(dir=folder, suffix=".h5") as store:
        Path(store.name).write_bytes(data)
        with Scenario(["solve", store.name, *method], "out.csv").trial(folder) as trial:
            process = trial.start()
            trial.finish(process, {0, 3}, right)
        if process.returncode == 0:
            return "right answer: the bytes were not needed"
        try:
            streammst.info(store.name, check=True)
        except streammst.StoreError:
            return "refused"
        raise AssertionError("info --check passed a store that solve refused")


def damaged_stores(folder: Path, count: int, seed: int) -> Counter:
    rng, store = random.Random(seed), folder / "whole.h5"
    samples.write_text_labels(folder / "whole.csv", 2000)
    streammst.ingest(folder / "whole.csv", store, force=True)
    whole, right = store.read_bytes(), Scenario(["solve", store], "out.csv").rehearsed(folder).right
    metadata = set(range(len(whole)))
    with h5py.File(store) as root:

        def leave_out(_: str, node: h5py.HLObject) -> None:
            if getattr(node, "chunks", None):
                node.id.chunk_iter(lambda c: metadata.difference_update(range(c.byte_offset, c.byte_offset + c.size)))

        root.visititems(leave_out)
    places = [place for place in sorted(metadata) if whole[place]]
    methods = [[], ["--method", "prim"], ["--method", "bloom", "--repair"]]
    cases = ((folder, _damaged(whole, places, rng), rng.choice(methods), right) for _ in range(count))
    return sum((in_parallel(use_damaged, itertools.islice(cases, 100)) for _ in range(0, count, 100)), Counter())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--kills", type=int, default=1000, help="how many kills at random moments")
    parser.add_argument("--stride", type=int, default=1, help="strike only one write in so many")
    parser.add_argument("--only-signals", action="store_true", help="leave out failed writes and damaged stores")
    Report.add_options(parser)
    options = parser.parse_args()
    if not shutil.which("cc"):
        parser.error("the campaign needs a C compiler")
    with Report.open(options, 1) as report:
        folder = report.folder
        seed = options.seed
        campaigns = {
            "SIGKILL at a random moment": partial(kills, folder, options.kills, seed, [signal.SIGKILL]),
            "SIGKILL within a write of saved work": partial(kills_while_saving, folder, options.stride, seed),
            "SIGKILL or a full disk as a state is written": partial(states_under_faults, folder, options.stride, seed),
            "SIGTERM or SIGINT": partial(kills, folder, options.kills // 10, seed, [signal.SIGTERM, signal.SIGINT]),
            "a failure at every Nth write": partial(failed_writes, folder, options.stride, seed),
            "a damaged store": partial(damaged_stores, folder, 10_000, seed),
        }
        table = report.named_rows("faults", ["fault", "trials", "outcomes"], ["SIGKILL", "SIGTERM", "a"])
        for name, campaign in campaigns.items():
            if name.startswith("SIG") or not options.only_signals:
                outcomes = campaign()
                counts = ", ".join(f"{count} {what}" for what, count in outcomes.most_common())
                print(name, counts, flush=True)
                table.add([name, outcomes.total(), counts])
