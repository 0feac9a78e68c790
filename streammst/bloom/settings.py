"""The options that shape a solver's filter, and what the solver reports of it."""

from __future__ import annotations

from dataclasses import dataclass, fields

from streammst.bloom.stages import Filter, FixedFilter, GrowingFilter
from streammst.bloom.statistics import FilterSize, best_hashes, check_rate, expected_skips, filter_size
from streammst.errors import MemoryCapError, UsageError
from streammst.runtime.job import Job
from streammst.runtime.sizes import KIB

DEFAULT_ERROR_RATE = 0.01


@dataclass(frozen=True)
class Guess:
    """How far off `expected_vertices` was, and what a right count would have given."""

    expected_vertices: int
    ratio: float
    ideal_filter_bytes: int
    ideal_expected_skipped: float


@dataclass(frozen=True)
class FilterStatistics:
    expected_skipped: float
    skipped_stddev: float
    filter_bytes: int
    filter_bits: int
    filter_hashes: int
    filter_stages: int
    final_error_rate: float
    guess: Guess | None


@dataclass(frozen=True)
class BloomSettings:
    """The keywords of Bloom Prim, checked. With `adaptive`, `expected_vertices` sizes the first stage."""

    error_rate: float | None = None
    bits: int | None = None
    hashes: int | None = None
    expected_vertices: int | None = None
    adaptive: bool = False
    max_error_rate: float | None = None
    seed: int | None = None

    def __post_init__(self) -> None:
        for option, rate in (("--error-rate", self.error_rate), ("--max-error-rate", self.max_error_rate)):
            if rate is not None:
                check_rate(option, rate)
        if self.bits is not None and (self.error_rate is not None or self.adaptive):
            raise UsageError("--bits fixes the filter's size; leave out --error-rate and --adaptive")
        if self.hashes is not None and self.adaptive:
            raise UsageError("an adaptive filter chooses its own hashes; leave out --hashes")
        if min(n for n in (self.bits, self.expected_vertices, 1) if n is not None) < 1:
            raise UsageError("--bits and --expected-vertices must be at least 1")
        FixedFilter(1, 1 if self.hashes is None else self.hashes, seed=self.seed or 0)  # checks these two

    def given(self) -> list[str]:
        """The flags that were set."""
        names = [field.name for field in fields(self) if getattr(self, field.name) is not field.default]
        return ["--" + name.replace("_", "-") for name in names]

    def size_for(self, vertices: int) -> FilterSize:
        items = self.expected_vertices or vertices
        bits = self.bits or filter_size(items, self.error_rate or DEFAULT_ERROR_RATE).bits
        return FilterSize(bits, self.hashes or best_hashes(bits, items))

    def least_bytes(self, vertices: int) -> int:
        return 64 * KIB if self.adaptive else -(-self.size_for(vertices).bits // 8)

    def most_bytes(self, vertices: int, spare: int) -> int:
        return max(self.least_bytes(vertices), spare * self.adaptive)

    def build(self, vertices: int, max_bytes: int) -> Filter:
        if not self.adaptive:
            return FixedFilter(*self.size_for(vertices), seed=self.seed or 0)
        return GrowingFilter(
            self.error_rate or DEFAULT_ERROR_RATE, self.expected_vertices or 1000, max_bytes, self.seed or 0
        )

    def watch(self, job: Job, bloom: Filter) -> None:
        """Say when the filter can't grow any more, and stop the run at `max_error_rate`."""
        if bloom.saturated:
            job.warn("the adaptive filter has filled its share of the cap, so its error rate will now rise")
        if self.max_error_rate is not None and (rate := bloom.error_rate) > self.max_error_rate:
            remedy = "a larger --memory" if self.adaptive else "--adaptive, or a larger filter"
            raise MemoryCapError(
                f"stopped after {bloom.count:,} vertices: the filter's error rate is {rate:.3g}, "
                f"past --max-error-rate {self.max_error_rate:g}; run again with {remedy}"
            )

    def report(self, job: Job, bloom: Filter, vertices: int) -> FilterStatistics:
        """`vertices` is the number that the run met, skipped ones included."""
        if bloom.saturated:
            job.warn(
                f"the filter ended at an error rate of {bloom.error_rate:.3g}, where "
                f"{self.error_rate or DEFAULT_ERROR_RATE:g} was asked for; a larger --memory lets it grow"
            )
        guess = None
        if self.expected_vertices:
            ideal = filter_size(vertices, self.error_rate or DEFAULT_ERROR_RATE)
            guess = Guess(
                expected_vertices=self.expected_vertices,
                ratio=self.expected_vertices / max(vertices, 1),
                ideal_filter_bytes=-(-ideal.bits // 8),
                ideal_expected_skipped=expected_skips(vertices, *ideal).mean,
            )
        skips = bloom.expected_skips(vertices)
        return FilterStatistics(
            expected_skipped=skips.mean,
            skipped_stddev=skips.stddev,
            filter_bytes=bloom.nbytes,
            filter_bits=sum(stage.size for stage in bloom.stages),
            filter_hashes=bloom.stages[-1].hashes,
            filter_stages=len(bloom.stages),
            final_error_rate=bloom.error_rate,
            guess=guess,
        )
