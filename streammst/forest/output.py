"""Writes a forest to a file of any kind."""

from streammst.errors import UsageError
from streammst.forest import newick
from streammst.forest.solution import Solution
from streammst.ingestion.pipeline import EdgeInputs, build_store
from streammst.readers.settings import Settings
from streammst.runtime.job import Job
from streammst.runtime.publish import publish
from streammst.runtime.runner import temporary_runner
from streammst.store.layout import ForestMark
from streammst.writers.graphml import write_graphml
from streammst.writers.matrix_market import write_matrix_market
from streammst.writers.tables import TABLE_KINDS, Output, write_table

OUTPUT_KINDS = (*TABLE_KINDS, "mtx", "graphml", "newick", "hdf5")


def bytes_for(output: Output, vertices: int) -> int:
    hierarchy = newick.bytes_for(vertices) if output.kind == "newick" else 0
    return output.working_bytes + hierarchy


def require_room_for_columns(output: Output) -> None:
    if output.kind not in TABLE_KINDS:
        raise UsageError(
            f"{output.path} can't hold the columns of --keep-columns; write .csv, .tsv, .jsonl, .parquet or .arrow"
        )


def write_forest(job: Job, solution: Solution, output: Output) -> None:
    if solution.kept:
        require_room_for_columns(output)
    if output.kind == "hdf5":
        with publish(output.path, output.force) as file, temporary_runner(job) as runner:
            mark = ForestMark(solution.code.maximum, solution.statistics.skipped_vertices)
            build_store(runner, EdgeInputs([solution.as_graph(job)], Settings()), "min", file, mark)
        return
    labels = solution.labels
    is_real = solution.code.dtype.kind == "f"
    with job.phase("output", solution.tree_edges):
        if output.kind in TABLE_KINDS:
            write_table(job, output, solution.types, solution.table(job, output.kind in ("csv", "tsv")))
            return
        with output.open(job) as stream:
            if output.kind == "mtx":
                write_matrix_market(job, stream, labels, solution.numbered(job), solution.tree_edges, is_real)
            elif output.kind == "graphml":
                write_graphml(job, stream, labels, solution.labelled(job), is_real)
            else:
                newick.write_newick(job, stream, solution)
