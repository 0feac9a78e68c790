"""Open, plan, run. Every public function that reads a graph comes through here."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, nullcontext, suppress
from dataclasses import asdict, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from streammst.distributed.client import connect, launching, libraries_for
from streammst.distributed.runner import DaskRunner
from streammst.errors import MemoryCapError
from streammst.forest.result import Forest
from streammst.readers.sources import Member
from streammst.route.inputs import Inputs
from streammst.route.opening import open_source
from streammst.route.planner import plan_route
from streammst.route.request import Request, Storing, Workers
from streammst.route.route import Route
from streammst.route.size import Size
from streammst.route.sources import Source
from streammst.route.stages.base import Loaded, Stage
from streammst.runtime.job import Job, Library
from streammst.runtime.journal import Journal, SavedWorkTooLarge
from streammst.runtime.publish import check_destination, check_distinct, check_outputs
from streammst.runtime.resume import Question, SavedWork, note_published, saved_work
from streammst.runtime.runner import Runner, RunnerFactory, open_runner
from streammst.state.update import StateUpdate, sole_writer_of

if TYPE_CHECKING:
    from streammst.distributed.local import LocalWorkers

# A solve flushes its saved work to disk only from this age on. Younger work costs less to redo than to flush.
SYNC_AFTER_SECONDS = 60


def perform(job: Job, inputs: Inputs, request: Request) -> Any:
    """All three steps. Returns what the last stage makes."""
    with suppress(SavedWorkTooLarge):
        return _performed(job, inputs, request)
    job.warn("the saved work needs a larger cap than this run has, so it is deleted")
    return _performed(job, inputs, request)


def _performed(job: Job, inputs: Inputs, request: Request) -> Any:
    with _lock_on_state(request), _saved_work(job, inputs, request) as work:
        written: Any = {name: None for name, table in request.tables.items() if work.has_published(table.path)}
        request = replace(request, **written)
        _check_destinations(inputs, request)
        journal = work.begin()
        with launching(request.workers.count) as launched, _opened_and_planned(job, inputs, request, journal) as route:
            if refusal := route.refusal(job):
                raise refusal
            with _runner_for(job, request.workers, launched, journal) as runner:
                return run(runner, route)


@contextmanager
def planned(job: Job, inputs: Inputs, request: Request) -> Iterator[Route]:
    """The first two steps alone. The source stays open inside the block."""
    if request.resume:
        _question(inputs, request).require_files()
    _check_destinations(inputs, request)
    with _opened_and_planned(job, inputs, request, Journal(job)) as route:
        yield route


def _check_destinations(inputs: Inputs, request: Request) -> None:
    check_distinct(*request.destinations, request.state)
    check_outputs(request.destinations, request.force, inputs.paths)
    if request.state is not None:
        check_destination(request.state, force=True, inputs=inputs.paths)


def _lock_on_state(request: Request) -> AbstractContextManager[None]:
    if request.state is None:
        return nullcontext()
    check_destination(request.state, force=True)  # the lock goes in its folder
    return sole_writer_of(request.state)


@contextmanager
def _opened_and_planned(job: Job, inputs: Inputs, request: Request, journal: Journal) -> Iterator[Route]:
    inputs = replace(inputs, settings=replace(inputs.settings, kept=request.keep_columns))
    libraries = _libraries_for(request)
    for library in libraries:
        job.load_if_it_fits(*library)
    with closing(_opened(job, inputs, request, libraries, journal)) as source:
        yield plan_route(job, source, request)


def run(runner: Runner, route: Route) -> Any:
    """The third step. Where a stage brings the graph's size to light, the rest of the route is checked against it."""
    made: Any = route.source
    for i, stage in enumerate(route.stages):
        remaining = route.stages[i + 1 :]
        runner.check_counts = partial(_check_counts, runner.job, route, remaining)
        with runner.journal.section(type(stage).__name__):
            made = stage.run(runner, made)
        if table := route.request.tables.get(stage.name):
            note_published(runner.journal, table.path)
        if not any(later.holds_input for later in remaining):
            route.source.close()
        if remaining and stage.counts_vertices:
            size = _size_of(made)
            route.require_room(runner.job, remaining, size, size)
    return made


def _check_counts(job: Job, route: Route, stages: Sequence[Stage[Any, Any]], vertices: int, edges_read: int) -> None:
    """Refuse the `stages` that the vertices alone are too many for, before the edges are sorted."""
    if stages:
        route.require_room(job, stages, Size.at_least(vertices), Size(vertices, edges_read))


def _size_of(made: Loaded[object] | Forest) -> Size:
    return Size(made.vertices, made.tree_edges) if isinstance(made, Forest) else made.size


def _libraries_for(request: Request) -> list[Library]:
    """They are loaded first, so that a missing one is known at once, and so that the plan counts them."""
    libraries = []
    if request.workers:
        libraries += libraries_for(request.workers.scheduler, request.workers.count)
    files = [*request.tables.values(), request.plot]
    libraries += dict.fromkeys(file.library for file in files if file and file.library)
    return libraries


def _opened(job: Job, inputs: Inputs, request: Request, libraries: list[Library], journal: Journal) -> Source:
    try:
        state = None if request.state is None else StateUpdate(job, request.state)
        return open_source(job, inputs, journal, request.workers.client, request.reads_twice, state)
    except MemoryCapError as error:
        if error.needed_bytes is None:
            raise
        # The graph's size is out of sight, but the cap that is named can allow for all that does not depend on it.
        working_bytes = max((library.working_bytes for library in libraries), default=0)
        if not working_bytes:
            raise
        cap = error.needed_bytes + job.budget.cap_for(working_bytes) - job.budget.cap_for(0)
        raise job.budget.refusal(cap, "opening the input", ", unless the graph proves large") from None


def _question(inputs: Inputs, request: Request) -> Question:
    sources = inputs.sources
    if request.state is not None and os.path.exists(request.state):
        sources.append(request.state)
    members = [source.name for source in sources if isinstance(source, Member)]
    settings = asdict(inputs.settings)
    if settings["columns"] is not None:  # an array's `repr` would leave most of them out
        settings["columns"] = list(settings["columns"])
    options = settings, len(inputs.parts), len(inputs.removals), members, request.substance
    return Question(sources, options, next(filter(None, [*request.destinations, request.state]), None))


def _saved_work(job: Job, inputs: Inputs, request: Request) -> AbstractContextManager[SavedWork]:
    """An ingest always keeps a journal, since its work lies in named files anyway. Other jobs keep one if asked."""
    is_ingest = isinstance(request.goal, Storing)
    if not (is_ingest or request.resume):
        return nullcontext(SavedWork(job, Journal(job)))
    # Only a worker can flush the files that it wrote, and it does so as it finishes each.
    sync_after = 0 if is_ingest or request.workers else SYNC_AFTER_SECONDS
    return saved_work(job, _question(inputs, request), request.resume, sync_after)


@contextmanager
def _runner_for(job: Job, workers: Workers, launched: LocalWorkers | None, journal: Journal) -> Iterator[Runner]:
    with ExitStack() as stack:
        factory: RunnerFactory = Runner
        if workers:
            client = workers.client or stack.enter_context(connect(job, workers.scheduler, launched))
            factory = partial(DaskRunner, client)
        yield stack.enter_context(open_runner(job, factory, journal))
