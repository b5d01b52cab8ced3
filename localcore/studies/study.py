"""The result of a sampling study, as an object, as JSON and as text."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any

import localcore
from localcore.output.printable import printable
from localcore.records import Stats
from localcore.studies.collection import Row
from localcore.studies.inference import CONFIDENCE, Band

FORMAT_VERSION = 1
_MOST_SHARES_SHOWN = 15
_LEAST_SHARE_SHOWN = 0.005


@dataclass(frozen=True)
class Study:
    """What `sample` found. `print` it for a summary.

    Attributes
    ----------
    mean_core, core_shares, quantiles
        The mean core number; for each k, the share of vertices in the k-core; and for each level,
        the quantile of the core number.
    population, measure
        In words, which vertices the figures speak of, and what was taken of each.
    size, distinct_vertices, exact_share
        The draws, how many vertices they were, and the share of draws whose bounds meet.
    effective_size, r_hat
        How many independent draws the sample is worth for the mean, and how far the chains are
        from agreeing: 1 when they do, None when they are too short or too still to tell.
    private_share
        Of the distinct vertices whose lists were asked for in drawing the sample.
    burn_in
        The steps that each chain discarded.
    warnings
        Reasons not to trust the intervals.
    """

    mean_core: Band
    core_shares: dict[int, Band] = field(repr=False)
    quantiles: dict[float, Band] = field(repr=False)
    population: str
    measure: str
    size: int
    distinct_vertices: int
    exact_share: float
    effective_size: float
    r_hat: float | None
    private_share: float
    burn_in: int
    warnings: list[str]
    source: str
    options: dict[str, Any]
    stats: Stats
    rows: list[Row] = field(repr=False)

    def to_json(self) -> dict[str, Any]:
        """Everything but the rows, as `--summary` writes it."""
        fields = {name: value for name, value in vars(self).items() if name != "rows"}
        return {
            "format_version": FORMAT_VERSION,
            "version": localcore.__version__,
            "seed": self.options["seed"],
            "confidence": CONFIDENCE,
            **fields,
            "mean_core": dataclasses.asdict(self.mean_core),
            "core_shares": [{"k": k, **vars(band)} for k, band in self.core_shares.items()],
            "quantiles": [{"level": q, **vars(band)} for q, band in self.quantiles.items()],
            "stats": dataclasses.asdict(self.stats),
        }

    def __str__(self) -> str:
        ks = list(cores_to_show(self))
        if len(ks) > _MOST_SHARES_SHOWN:
            steps = range(_MOST_SHARES_SHOWN)
            ks = sorted({round(len(ks) ** (step / steps[-1])) for step in steps})
        table = [
            ["", "estimate", "95% interval", "sampling alone", "bounds alone"],
            _cells("mean core number", self.mean_core, ".3f"),
            *(_cells(f"share in the {k}-core", self.core_shares[k], ".2%") for k in ks),
            *(_cells(f"{q:.0%} quantile", band, ".0f") for q, band in self.quantiles.items()),
        ]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        r_hat = "unknown" if self.r_hat is None else f"{self.r_hat:.3f}"
        return "\n".join(
            [
                f"Population: {printable(self.population)}",
                f"Measure:    {self.measure}",
                f"Sample:     {self.size:,} draws of {self.distinct_vertices:,} vertices "
                f"({self.options['method']}, seed {self.options['seed']}), "
                f"{self.exact_share:.1%} of draws proved exactly",
                f"Checks:     effective size {self.effective_size:,.0f}, R-hat {r_hat}, "
                f"{self.private_share:.1%} of the vertices met are private",
                "",
                *(
                    "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
                    for name, *cells in table
                ),
            ]
        )


def cores_to_show(study: Study) -> range:
    """Each k up to the last whose core is proved to exist or may be sizeable.

    The loose upper bounds of a few hubs would otherwise crowd out all the rest.
    """
    shares = study.core_shares.items()
    ks = (k for k, band in shares if band.bounds_low or band.estimate >= _LEAST_SHARE_SHOWN)
    return range(1, max(ks, default=0) + 1)


def _cells(name: str, band: Band, style: str) -> list[str]:
    def span(low: float, high: float | None) -> str:
        if high is None:
            return f"{low:{style}} or more"
        return f"{low:{style}}" if low == high else f"{low:{style}} to {high:{style}}"

    return [
        name,
        f"{band.estimate:{style}}",
        span(band.low, band.high),
        span(band.sampling_low, band.sampling_high),
        span(band.bounds_low, band.bounds_high),
    ]
