"""Open, plan, run. Every public function that reads a graph comes through here."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import asdict
from functools import partial
from typing import Any

from streammst.analysis.pictures import canvas
from streammst.distributed.client import connect, libraries_for
from streammst.distributed.runner import DaskRunner
from streammst.errors import MemoryCapError
from streammst.forest.result import Forest
from streammst.route.inputs import Inputs
from streammst.route.opening import open_source
from streammst.route.planner import plan_route
from streammst.route.request import Request, Storing
from streammst.route.route import Route
from streammst.route.size import Size
from streammst.route.sources import DenseSource, Source
from streammst.route.stages.base import Loaded
from streammst.runtime.job import Job, Library
from streammst.runtime.journal import Journal
from streammst.runtime.publish import check_outputs
from streammst.runtime.resume import resumable_runner
from streammst.runtime.runner import Runner, RunnerFactory, temporary_runner


def perform(job: Job, inputs: Inputs, request: Request) -> Any:
    """All three steps. Returns what the last stage makes."""
    with planned(job, inputs, request) as route:
        if refusal := route.refusal(job):
            raise refusal
        with _runner_for(job, inputs, route) as runner:
            return run(runner, route)


@contextmanager
def planned(job: Job, inputs: Inputs, request: Request) -> Iterator[Route]:
    """The first two steps. The source stays open inside the block."""
    check_outputs(request.destinations, request.force, inputs.paths)
    libraries = _libraries_for(request)
    for library in libraries:
        job.load_if_it_fits(*library)
    with closing(_opened(job, inputs, request, libraries)) as source:
        yield plan_route(job, source, request)


def run(runner: Runner, route: Route) -> Any:
    """The third step. Where a stage brings the graph's size to light, the rest of the route is checked against it."""
    made: Any = route.source
    for i, stage in enumerate(route.stages):
        made = stage.run(runner, made)
        remaining = route.stages[i + 1 :]
        if not any(later.holds_input for later in remaining):
            route.source.close()
        if remaining and stage.counts_vertices:
            route.require_room(runner.job, remaining, _size_of(made))
    return made


def _size_of(made: Loaded[object] | Forest) -> Size:
    return Size(made.vertices, made.tree_edges) if isinstance(made, Forest) else made.size


def _libraries_for(request: Request) -> list[Library]:
    """They are loaded first, so that a missing one is known at once, and so that the plan counts them."""
    libraries = []
    if request.workers:
        libraries += libraries_for(request.workers.scheduler, request.workers.count)
    if request.output and request.output.library:
        libraries.append(request.output.library)
    if request.plot is not None:
        libraries.append(canvas.library_for(request.plot))
    return libraries


def _opened(job: Job, inputs: Inputs, request: Request, libraries: list[Library]) -> Source:
    try:
        return open_source(job, inputs, request.workers.client, request.reads_twice)
    except MemoryCapError as error:
        if error.needed_bytes is None:
            raise
        # The graph's size is out of sight, but the cap that is named can allow for all that does not depend on it.
        working_bytes = max((library.working_bytes for library in libraries), default=0)
        if not working_bytes:
            raise
        cap = error.needed_bytes + job.budget.cap_for(working_bytes) - job.budget.cap_for(0)
        raise job.budget.refusal(cap, "opening the input", ", unless the graph proves large") from None


@contextmanager
def _runner_for(job: Job, inputs: Inputs, route: Route) -> Iterator[Runner]:
    request = route.request
    workers = request.workers
    with ExitStack() as stack:
        factory: RunnerFactory = Runner
        if workers:
            client = workers.client or stack.enter_context(connect(job, workers.scheduler, workers.count))
            factory = partial(DaskRunner, client)
        if not isinstance(request.goal, Storing):
            yield stack.enter_context(temporary_runner(job, factory))
            return
        files = [*inputs.parts, *inputs.vertex_lists]
        options = asdict(inputs.settings), request.rule
        runner = stack.enter_context(
            resumable_runner(job, factory, files, options, request.goal.path, request.goal.resume)
        )
        if isinstance(route.source, DenseSource):  # its pairs are a stream, which can't be taken up halfway
            runner.journal = Journal()
        yield runner
