"""What a job has used."""

from dataclasses import asdict, dataclass
from typing import Any, TypeAlias

from streammst.runtime.monitor import PhaseRecord

JsonObject: TypeAlias = dict[str, Any]  # a result takes this shape only as it is printed, or handed to a user


@dataclass(frozen=True)
class Usage:
    seconds: float
    peak_rss_bytes: int
    memory_limit_bytes: int
    memory_limit_source: str
    is_limit_given: bool  # rather than detected
    threads: int
    threads_source: str
    phases: list[PhaseRecord]
    warnings: list[str]
    worker_peak_rss_bytes: int  # 0 if no worker took part

    def as_json(self) -> JsonObject:
        figures = asdict(self)
        del figures["is_limit_given"]
        if not self.worker_peak_rss_bytes:
            del figures["worker_peak_rss_bytes"]
        return figures


def figures_of(statistics: Any) -> JsonObject:
    """The fields of a dataclass that are set."""
    return {name: value for name, value in asdict(statistics).items() if value is not None}
