"""Showing a result in a notebook."""

from __future__ import annotations

import html
import io
from contextlib import suppress

from streammst.analysis.clustering import Clustering, columns_of
from streammst.analysis.pictures.plot import MOST_DOTS_ON_A_PAGE, Command
from streammst.api.arguments import Arguments, Progress
from streammst.api.parameters import with_shared_parameters
from streammst.errors import StreamMSTError, UsageError
from streammst.forest.result import Forest
from streammst.readers.meaning.table import ColumnName
from streammst.runtime.job import open_job
from streammst.runtime.publish import PathLike


class Page:
    """A page to explore a tree in, as `show` returns it. A notebook displays it.

    Attributes
    ----------
    html : str
        The whole document, as `plot="tree.html"` would write it.
    """

    def __init__(self, html: str) -> None:
        self.html = html

    def __repr__(self) -> str:
        return f"<Page of {len(self.html):,} characters>"

    def _repr_html_(self) -> str:
        """The frame keeps the page and the notebook out of each other's reach."""
        return (
            '<iframe title="The tree" sandbox="allow-scripts allow-downloads" '
            f'style="width: 100%; height: 640px; border: 1px solid #d9dde1" srcdoc="{html.escape(self.html)}"></iframe>'
        )


@with_shared_parameters
def show(
    result: Forest | Clustering,
    *,
    metadata: object = None,
    metadata_label: ColumnName | None = None,
    color_by: ColumnName | None = None,
    memory: int | str | None = None,
    threads: int | None = None,
    scratch: PathLike | None = None,
    progress: Progress | None = None,
) -> Page:
    """Make the page of a forest or a clustering, for a notebook.

    A notebook also shows a result of up to 100,000 vertices as this page by itself, without metadata.

    Parameters
    ----------
    result : Forest or Clustering
    {metadata}
    {limits}

    Returns
    -------
    Page

    Examples
    --------
    >>> from streammst import solve
    >>> show(solve([("a", "b", 1)]), metadata={"a": "north", "b": "south"}).html[:15]
    '<!doctype html>'
    """
    given = dict(locals())
    from streammst.analysis.pictures.page.writer import write_page
    from streammst.analysis.pictures.subject import Subject, column_to_colour_by

    if not isinstance(result, Forest | Clustering):
        raise UsageError(f"show takes what solve or cluster returns, and not a {type(result).__name__}")
    clustering = result if isinstance(result, Clustering) else None
    forest = result.forest if isinstance(result, Clustering) else result
    arguments = Arguments(given | {"graph": forest})
    table = arguments.metadata()
    with open_job(arguments.job_options()) as job, io.BytesIO() as stream:
        staged = table.read(job) if table else None
        subject = Subject(
            forest=forest,
            clustering=clustering,
            columns=columns_of(clustering) if clustering else None,
            metadata=staged,
            colour_by=column_to_colour_by(color_by, staged, clustering is not None),
        )
        write_page(job, subject, _call_for(forest, clustering), stream)
        return Page(stream.getvalue().decode())


def _call_for(forest: Forest, clustering: Clustering | None) -> Command:
    """HDBSCAN needs the graph. Any other clusters are found from the forest."""
    if clustering is None or clustering.noise is None:
        return Command("streammst.cluster(forest", False)
    return Command("streammst.cluster(graph" + (f", metric={forest.metric!r}" if forest.metric else ""), False)


def page_if_quick(result: Forest | Clustering) -> str | None:
    """A notebook asks for this whenever a cell ends with a result. With None it prints the plain description."""
    forest = result.forest if isinstance(result, Clustering) else result
    if forest.vertices <= MOST_DOTS_ON_A_PAGE:
        with suppress(StreamMSTError):  # The forest is closed, or its cap is too small.
            return Page._repr_html_(show(result))
    return None
