"""Writes a forest to a file of any kind."""

from streammst.forest.solution import Solution
from streammst.ingestion.pipeline import build_store
from streammst.readers.settings import Settings
from streammst.runtime.job import Job
from streammst.runtime.publish import publish
from streammst.runtime.runner import temporary_runner
from streammst.writers.matrix_market import write_matrix_market
from streammst.writers.tables import TABLE_KINDS, Output, write_table

OUTPUT_KINDS = (*TABLE_KINDS, "mtx", "hdf5")


def write_forest(job: Job, solution: Solution, output: Output) -> None:
    if output.kind == "hdf5":
        with publish(output.path, output.force) as file, temporary_runner(job) as runner:
            build_store(runner, [solution.as_graph(job)], Settings(), "min", file)
        return
    labels, is_real = solution.labels, solution.code.dtype.kind == "f"
    with job.phase("output", solution.tree_edges):
        if output.kind == "mtx":
            with output.open(job) as stream:
                write_matrix_market(job, stream, labels, solution.numbered(job), solution.tree_edges, is_real)
            return
        kind = "int64" if labels.dtype else "string"
        types = {"source": kind, "target": kind, "weight": "float64" if is_real else "int64"}
        write_table(job, output, types, solution.labelled(job))  # type: ignore[arg-type]
