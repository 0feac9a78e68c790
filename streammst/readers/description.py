"""What was understood of one input."""

from typing import NotRequired, TypedDict


class InputDescription(TypedDict):
    """One item of the `inputs` of a result. It is a dict, since users get it as it is."""

    name: str
    format: str
    kind: str
    columns: dict[str, str | None]  # the column of each role
    reasons: dict[str, str]  # why, for some of the roles
    edges_read: NotRequired[int]
    lines_skipped: NotRequired[int]
