"""Finding the budget, on fake trees, and holding it, measured from outside."""

import gc
import os
import resource
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

import streammst
from helpers import cramped, run, run_json, saved
from oracle import random_edges
from streammst.runtime import scratch as scratch_space, system
from streammst.runtime.job import Job, running
from streammst.runtime.limits import find_memory, find_threads
from streammst.runtime.runner import Call, temporary_runner
from streammst.runtime.sizes import MIB, parse_size
from tools import cap_matrix, measure, samples

V2 = "30 1 0:26 / /sys/fs/cgroup rw - cgroup2 cgroup2 rw"
V1 = "31 1 0:27 {0} /cg/my\\040mem rw - cgroup cgroup rw,memory\n"
V1 += "32 1 0:28 {0} /cg/cpu rw shared:1 - cgroup cgroup rw,cpu,cpuacct"


@pytest.fixture
def tree(tmp_path, monkeypatch):
    monkeypatch.setattr("streammst.runtime.limits.usable_cores", lambda: 64)
    for name in list(os.environ):
        if name.startswith("SLURM_") and name != "SLURM_TMPDIR":
            monkeypatch.delenv(name)

    def make(groups, mounts, files):
        for name, text in {"proc/self/cgroup": groups, "proc/self/mountinfo": mounts, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        return tmp_path

    return make


def test_cgroup_v2_takes_the_smallest_of_the_ancestors(tree):
    files = {
        "a/b/memory.max": "max",
        "a/memory.max": 400 * MIB,
        "other/memory.max": 1,
        "a/cpu.max": "250000 100000",
        "a/b/cpu.max": "max 100000",
    }
    root = tree("0::/a/b", V2, {f"sys/fs/cgroup/{name}": text for name, text in files.items()})
    assert find_memory(None, root) == (300 * MIB, "75% of the cgroup's memory.max, 400 MiB")
    assert find_threads(None, root) == (3, "the cgroup's CPU quota")


@pytest.mark.parametrize(("top", "inner"), [("/", "docker/x/"), ("/docker/x", "")])
def test_cgroup_v1_on_a_host_and_in_a_container(tree, top, inner):
    files = {
        "cg/my mem/memory.limit_in_bytes": 2**63 - 4096,
        f"cg/my mem/{inner}memory.limit_in_bytes": 200 * MIB,
        "cg/cpu/cpu.cfs_quota_us": -1,
        f"cg/cpu/{inner}cpu.cfs_quota_us": 50_000,
        f"cg/cpu/{inner}cpu.cfs_period_us": 100_000,
    }
    root = tree("4:memory:/docker/x\n2:cpu,cpuacct:/docker/x\n0::/", V1.format(top), files)
    assert (find_memory(None, root).value, find_threads(None, root).value) == (150 * MIB, 1)


def test_slurm_and_the_environment(tree, monkeypatch):
    root = tree("", "", {})
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "0")
    assert "available RAM" in find_memory(None, root).source
    assert find_threads(None, root) == (64, "CPU affinity")
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "100")
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "4")
    assert (find_memory(None, root).value, find_threads(None, root).value) == (300 * MIB, 4)
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "200")
    assert find_memory(None, root).value == 150 * MIB
    monkeypatch.setenv("STREAMMST_MEMORY", "1GB")
    assert find_memory(None, root) == (10**9, "STREAMMST_MEMORY")
    assert find_memory("2g", root) == (2 << 30, "--memory")


def test_what_a_cgroup_holds_already_is_not_ours_to_take(tree):
    files = {"memory.max": 1000 * MIB, "memory.current": 750 * MIB, "memory.stat": f"inactive_file {100 * MIB}"}
    root = tree("0::/", V2, {f"sys/fs/cgroup/{name}": text for name, text in files.items()})
    assert find_memory(None, root, resident=50 * MIB).value == 300 * MIB


def test_a_limit_inherited_from_a_cgroup_out_of_sight(tree):
    mounts = V1.format("/x") + "\n33 1 0:29 / /odd\u2028name rw - ext4 /dev/a rw"
    root = tree("4:memory:/x", mounts, {"cg/my mem/memory.stat": f"hierarchical_memory_limit {200 * MIB}"})
    assert find_memory(None, root).value == 150 * MIB


def slurm(settings):
    """Return the environment for settings such as "NTASKS=2 NODEID=0"."""
    return dict(f"SLURM_{setting}".split("=") for setting in settings.split())


# What a job of 8 tasks on each of 4 nodes has in its batch script, and hands on to each of its steps.
JOB = "CPUS_ON_NODE=16 TASKS_PER_NODE=8(x4) NTASKS_PER_NODE=8 NTASKS=32 JOB_NUM_NODES=4 NODEID=0 PROCID=0"


@pytest.mark.parametrize("limit", ["MEM_PER_NODE=1600", "MEM_PER_CPU=100", "cgroup"])
@pytest.mark.parametrize(
    ("step", "tasks"),
    [
        pytest.param("", 1, id="the batch script"),
        pytest.param("STEP_ID=4294967290 STEP_NUM_TASKS=1 STEP_TASKS_PER_NODE=1", 1, id="salloc's shell"),
        pytest.param("STEP_ID=4294967290 STEP_TASKS_PER_NODE=8(x4)", 1, id="a special step is never shared"),
        pytest.param("STEP_ID=0 STEP_TASKS_PER_NODE=1", 1, id="srun -n 1"),
        pytest.param("STEP_ID=0 STEP_TASKS_PER_NODE=8(x4)", 8, id="srun"),
        pytest.param("STEPID=3 STEP_TASKS_PER_NODE=8(x4)", 8, id="the old name"),
        pytest.param("STEP_ID=1 STEP_TASKS_PER_NODE=2(x3),4 NODEID=2", 2, id="inside a stretch of nodes"),
        pytest.param("STEP_ID=1 STEP_TASKS_PER_NODE=2(x3),1 NODEID=3", 1, id="after a stretch of nodes"),
        pytest.param("STEP_ID=1 STEP_TASKS_PER_NODE=2(x3),4 NODEID=", 4, id="an unknown node"),
        pytest.param("STEP_ID=1 STEP_NUM_TASKS=7 STEP_NUM_NODES=2", 4, id="no list"),
    ],
)
def test_only_the_tasks_of_a_running_step_share_their_node(tree, monkeypatch, limit, step, tasks):
    in_cgroup = limit == "cgroup"
    for name, value in slurm(f"{JOB} {step} {'' if in_cgroup else limit}").items():
        monkeypatch.setenv(name, value)
    root = tree("0::/job_7/step_0/user/task_0", V2, {"sys/fs/cgroup/job_7/memory.max": 1600 * MIB * in_cgroup})
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=1 << 40))
    assert find_memory(None, root).value == 1200 * MIB // tasks
    assert find_threads(None, root).value == 16 // tasks


@pytest.mark.parametrize(
    ("step", "cpus"),
    [("", 16), ("STEP_ID=0 STEP_TASKS_PER_NODE=1", 2), ("STEP_ID=0 STEP_TASKS_PER_NODE=16", 1)],
)
def test_cpus_per_task_bind_only_a_task(tree, monkeypatch, step, cpus):
    for name, value in slurm(f"{JOB} CPUS_PER_TASK=2 MEM_PER_CPU=8 {step}").items():
        monkeypatch.setenv(name, value)
    root = tree("", "", {})
    assert (find_memory(None, root).value, find_threads(None, root).value) == (6 * MIB * cpus, cpus)


@pytest.mark.parametrize(("group", "tasks"), [("job_7/step_0/user/task_3", 1), ("job_7/step_0", 4)])
def test_a_cgroup_of_one_task_is_not_shared(tree, monkeypatch, group, tasks):
    for name, value in slurm("STEP_ID=0 STEP_TASKS_PER_NODE=4").items():
        monkeypatch.setenv(name, value)
    files = {f"sys/fs/cgroup/{group}/memory.max": 160 * MIB, f"sys/fs/cgroup/{group}/cpu.max": "800000 100000"}
    root = tree("0::/job_7/step_0/user/task_3", V2, files)
    assert (find_memory(None, root).value, find_threads(None, root).value) == (120 * MIB // tasks, 8 // tasks)


def test_a_lone_command_in_a_batch_script_has_the_whole_node():
    environment = os.environ | slurm("MEM_PER_NODE=400 TASKS_PER_NODE=128")
    assert run_json("solve", saved("1 2 3\n"), env=environment)["memory_limit_bytes"] == 300 * MIB
    in_step = environment | slurm("STEP_ID=0 STEP_TASKS_PER_NODE=128")
    assert "too small" in run("solve", "graph.txt", env=in_step, status=4).stderr


@pytest.mark.parametrize("name", ["NSLOTS", "NCPUS", "LSB_DJOB_NUMPROC", "LSB_MCPU_HOSTS"])
def test_other_schedulers(tree, monkeypatch, name):
    monkeypatch.setenv(name, f"other 9 {os.uname().nodename} 3" if "HOSTS" in name else "3")
    assert find_threads(None, tree("", "", {})) == (3, name)


def test_a_list_that_grows_is_charged():
    with Job("64M") as job, temporary_runner(job) as runner, pytest.raises(streammst.MemoryCapError, match="tasks"):
        runner.all("many", print, [Call(())] * 100_000)


@pytest.mark.parametrize("size", ["", "0", "-1M", "1X", "M", "1e3"])
def test_what_is_no_size(size):
    with pytest.raises(streammst.UsageError):
        parse_size(size)


def test_scratch_avoids_ram(scratch, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    assert Job().scratch == scratch
    monkeypatch.setattr(scratch_space, "is_in_ram", lambda folder: folder == scratch)
    assert Job().scratch == tmp_path
    with pytest.warns(streammst.StreamMSTWarning, match="in RAM"):
        assert Job(scratch=scratch).scratch == scratch


@pytest.mark.skipif(not (system.is_linux and Path("/dev/shm").is_mount()), reason="no tmpfs to look at")
def test_tmpfs_is_known_to_be_ram():
    assert scratch_space.is_in_ram(Path("/dev/shm"))
    assert not scratch_space.is_in_ram(Path("/proc"))


def test_a_lack_of_disk_is_found_before_sorting(monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda _: type("Usage", (), {"total": 10**6, "free": 1000}))
    with pytest.raises(OSError, match="sorting the edges needs about"):
        streammst.ingest(streammst.generate("grid", rows=300), "g.h5")


def test_the_monitor_stops_a_command_that_passes_its_cap():
    def greedy():
        hoard = np.ones(100 * MIB, np.uint8)
        time.sleep(0.1)
        yield np.array([[0, 1, hoard[0]]])

    job = Job(psutil.Process().memory_info().rss + 40 * MIB, whole_process=True, fresh_peak=True)
    with pytest.raises(streammst.MemoryCapError, match="passed the cap"), running(job):
        streammst.ingest(greedy(), "g.h5")
    assert not Path("g.h5").exists()


@pytest.mark.parametrize(
    ("name", "recipe"),
    [("R-MAT", ["rmat", "--scale", 19, "--edges", "3M"]), ("star", ["star", "--vertices", "3M"]), ("text", [])],
)
def test_a_slice_of_the_cap_matrix(tmp_path, name, recipe):
    if not recipe:
        samples.write_text_labels(tmp_path / "labels.csv", 700_000)
    cells = dict(cap_matrix.graph_cells(tmp_path, name, recipe, "78M"))
    assert int(cells["ingest"]) > 60  # the cap was pressed
    assert cells["verify"].startswith("refused") == (name == "star")


@pytest.mark.parametrize("method", ["auto", "prim", "bloom"])
@pytest.mark.parametrize("label", [int, str])
def test_memory_returns_to_the_budget_without_the_garbage_collector(method, label):
    edges = [(label(u), label(v), w) for u, v, w in random_edges(0, 300, 2000)]
    gc.disable()
    try:
        with cramped(share=900), running(Job("1G", 2)) as job:
            free = job.budget.free
            streammst.solve(edges, "t.csv", method=method, repair=method == "bloom")
            assert free - job.budget.free < 4096  # the chunk tables of the store
    finally:
        gc.enable()


def test_the_reported_peak_is_the_kernels():
    sparse, dense = (measure.streammst("solve", saved(line)) for line in ("900000000000 7 1", "0 1 1"))
    assert sparse.facts["peak_rss_bytes"] == pytest.approx(sparse.peak, rel=0.03)
    assert sparse.peak < dense.peak + MIB


@pytest.mark.parametrize(
    "call",
    [
        "streammst.solve(streammst.generate('rmat', scale=19), 't.csv', memory='32M')",
        "next(streammst.solve_implicit(lambda _: ((str(i), i) for i in range(1_600_000)), 'hub', memory='32M'))",
    ],
    ids=["solve", "solve_implicit"],
)
def test_the_librarys_cap_bounds_what_the_call_adds(call):
    opening = "import numpy, psutil, streammst.api; ballast = numpy.ones(10**7)"
    done = measure.measure([sys.executable, "-c", f"{opening}; print(psutil.Process().memory_info().rss); {call}"])
    assert 6 * MIB < done.peak - int(done.stdout) < 32 * MIB


@pytest.mark.skipif(not system.is_linux, reason="the fallback can't keep malloc from reserving address space")
def test_it_works_under_ulimit_v_and_n():
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (330 * MIB,) * 2)
        resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))

    streammst.generate("rmat", "big.txt", scale=19)
    files = ["big.txt", *(saved(f"x{i} 0 1\n", f"{i}.txt") for i in range(300))]
    assert "ulimit -v" in run_json("ingest", *files, "-o", "g.h5", preexec_fn=limit)["memory_limit_source"]
    prim = run_json("solve", "g.h5", "--method", "prim", "--memory", "4G", preexec_fn=limit)
    assert prim["total_weight"] == streammst.solve("g.h5").total_weight


def test_a_file_size_limit_is_an_io_failure():
    done = run(
        "generate",
        "grid",
        "--rows",
        200,
        "-o",
        "g.h5",
        status=5,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10**6,) * 2),
    )
    assert "ulimit -f" in done.stderr
