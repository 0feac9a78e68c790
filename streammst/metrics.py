"""The one table of metrics. Readers, solvers and the command all take what they know of a metric from here.

A distance between two points is found in three steps. Each point is *placed*, a *norm* is taken of the
differences, and a *finish* that never decreases turns the norm into the distance. An angle or an arc is thus
a chord between points on a sphere, so that one k-d tree and one matrix product serve most metrics.

This module imports nothing heavy, since `--help` lists the metrics.
"""

from dataclasses import dataclass
from enum import Enum, IntEnum, auto

from streammst.errors import UsageError, require_choice

MISSING_RULES = ("ignore", "scale", "differ")


class CellType(Enum):
    """What the cells of a point hold."""

    NUMBERS = auto()
    ALLELES = auto()  # calls, or one of the known ways to write that there is no call
    SYMBOLS = auto()  # anything that can be compared for equality


class Placing(Enum):
    AS_GIVEN = auto()
    DIRECTION = auto()  # scaled to length 1
    DEGREES = auto()  # latitude and longitude, to the unit sphere
    DEGREES_AND_MINUTES = auto()  # the same, as TSPLIB writes them


class Norm(IntEnum):
    """In the order of the enumeration in solvers/dense/_metrics.pxd."""

    SQUARES = 0
    SUM = 1
    LARGEST = 2
    COUNT = 3  # of the cells that differ


class Finish(IntEnum):
    """In the order of the enumeration in solvers/dense/_metrics.pxd. Those from NEAREST on give integers."""

    PLAIN = 0
    ROOT = 1
    HALF = 2
    ARC = 3
    NEAREST = 4
    NEAREST_ROOT = 5
    CEILING_ROOT = 6
    ATT = 7
    GEO = 8


@dataclass(frozen=True)
class Metric:
    """A distance. Its kernel is its placing, its norm and its finish."""

    name: str
    norm: Norm
    finish: Finish = Finish.PLAIN
    placing: Placing = Placing.AS_GIVEN
    cell_type: CellType = CellType.NUMBERS
    obeys_triangle_inequality: bool = False
    suggested_for: str = ""  # how a question about an input describes the points that it suits

    @property
    def is_indexable(self) -> bool:
        """Whether a k-d tree can index the placed points. That rests on the norm alone, whatever the finish."""
        return self.norm is not Norm.COUNT

    @property
    def is_whole(self) -> bool:
        """Whether every distance is an integer."""
        return self.norm is Norm.COUNT or self.finish >= Finish.NEAREST

    @property
    def is_on_a_globe(self) -> bool:
        """Whether a point is a latitude and a longitude."""
        return self.placing in (Placing.DEGREES, Placing.DEGREES_AND_MINUTES)

    @property
    def puts_equal_points_at_zero(self) -> bool:
        """TSPLIB's GEO adds 1 to every distance."""
        return self.finish is not Finish.GEO


@dataclass(frozen=True)
class CallRules:
    """What is done about missing calls, in profiles and alignments. Each is None unless it was asked for."""

    missing: str | None = None
    min_call_rate: float | None = None
    min_locus_rate: float | None = None

    def __post_init__(self) -> None:
        if self.missing is not None:
            require_choice("--missing", self.missing, MISSING_RULES)
        for flag, rate in (("--min-call-rate", self.min_call_rate), ("--min-locus-rate", self.min_locus_rate)):
            if rate is not None and not 0 <= rate <= 1:
                raise UsageError(f"{flag} is a share from 0 to 1, such as 0.95, and not {rate}")

    def given(self) -> list[str]:
        """The flags that were set."""
        return ["--" + name.replace("_", "-") for name, value in vars(self).items() if value is not None]


def _by_name(*metrics: Metric) -> dict[str, Metric]:
    return {metric.name: metric for metric in metrics}


# What `--metric` offers.
METRICS = _by_name(
    Metric(
        "euclidean",
        Norm.SQUARES,
        Finish.ROOT,
        obeys_triangle_inequality=True,
        suggested_for="points, at straight-line distances",
    ),
    Metric("cosine", Norm.SQUARES, Finish.HALF, Placing.DIRECTION, suggested_for="embeddings, by their angles"),
    Metric("manhattan", Norm.SUM, obeys_triangle_inequality=True),
    Metric("hamming", Norm.COUNT, cell_type=CellType.SYMBOLS),
    Metric(
        "haversine",
        Norm.SQUARES,
        Finish.ARC,
        Placing.DEGREES,
        obeys_triangle_inequality=True,
        suggested_for="latitudes and longitudes",
    ),
    Metric("alleles", Norm.COUNT, cell_type=CellType.ALLELES, suggested_for="allele profiles"),
)

# What an alignment declares. Its calls are the four bases.
SNPS = Metric("snps", Norm.COUNT, cell_type=CellType.ALLELES)

# What a TSPLIB file may declare. Rounding to the nearest integer breaks the triangle inequality.
TSPLIB_METRICS = _by_name(
    Metric("EUC_2D", Norm.SQUARES, Finish.NEAREST_ROOT),
    Metric("EUC_3D", Norm.SQUARES, Finish.NEAREST_ROOT),
    Metric("CEIL_2D", Norm.SQUARES, Finish.CEILING_ROOT, obeys_triangle_inequality=True),
    Metric("ATT", Norm.SQUARES, Finish.ATT, obeys_triangle_inequality=True),
    Metric("GEO", Norm.SQUARES, Finish.GEO, Placing.DEGREES_AND_MINUTES),
    Metric("MAN_2D", Norm.SUM, Finish.NEAREST),
    Metric("MAN_3D", Norm.SUM, Finish.NEAREST),
    Metric("MAX_2D", Norm.LARGEST, Finish.NEAREST),
    Metric("MAX_3D", Norm.LARGEST, Finish.NEAREST),
)


def metric_named(name: str) -> Metric:
    return SNPS if name == SNPS.name else METRICS.get(name) or TSPLIB_METRICS[name]


def cell_type_of(name: str | None) -> CellType:
    """What cells hold under the metric of this name. Without a metric they hold numbers."""
    return CellType.NUMBERS if name is None else metric_named(name).cell_type
