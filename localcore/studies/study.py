"""The result of a sampling study, as an object, as JSON and as text."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import localcore
from localcore.output.formats import Amount
from localcore.output.plots import Target
from localcore.output.printable import printable
from localcore.output.results import Grid, Part, Result
from localcore.records import Stats
from localcore.studies.collection import StudyRow
from localcore.studies.inference import CONFIDENCE, Band, Difference

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 3
_MOST_SHARES_SHOWN = 15
_LEAST_SHARE_SHOWN = 0.005
_MOST_DIFFERENCES_SHOWN = 28
_HEADINGS = ("estimate", "likely interval", "95% interval")


@dataclass(frozen=True)
class FrameCounts:
    """The distinct ids of a frame or a group: all, those drawn and found, those drawn and missing
    from the source, and those of the sampled ones that are private."""

    ids: int
    sampled: int
    missing: int
    private: int

    @property
    def is_census(self) -> bool:
        return self.sampled + self.missing == self.ids

    def __str__(self) -> str:
        tried = "all" if self.is_census else f"{self.sampled + self.missing:,}"
        return (
            f"the {self.ids:,} distinct ids of the frame; {tried} were tried, with "
            f"{self.missing:,} missing from the source and left out"
        )


@dataclass(frozen=True)
class StudyGroup:
    """The figures of one group of a frame, as in `Study`; none if too few of it were drawn.

    Its shares end with the last core whose estimate is above 0.
    """

    name: str
    counts: FrameCounts
    mean_core: Band | None
    core_shares: dict[int, Band] = field(repr=False)
    quantiles: dict[float, Band] = field(repr=False)
    readable_mean: Band | None
    """The mean core number of the group's accounts that are not private."""


@dataclass(frozen=True, repr=False)
class Study(Result):
    """What `sample` found. It shows itself as a summary, and `plot` draws the core distribution.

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
    deepest_core
        The deepest core that a sampled vertex is proved to be in.
    requests_to_halve
        Roughly how many more requests would halve the mean's interval. None where requests cost
        nothing, or could not halve it.
    frame, groups, differences
        With a frame, its counts; each group's figures; and each pair's difference in the mean.
    readable_differences
        The differences among the accounts that are not private.
    why_no_intervals
        If the sample is too poor for 95% intervals, the reason and the remedy.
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
    rows: list[StudyRow] = field(repr=False)
    deepest_core: int
    requests_to_halve: int | None
    frame: FrameCounts | None
    groups: list[StudyGroup]
    differences: list[Difference]
    readable_differences: list[Difference]
    why_no_intervals: str | None

    @property
    def extent(self) -> str:
        """How much was drawn, in words."""
        if self.frame is None:
            return f"{self.size:,} draws"
        if self.frame.is_census:
            return f"all {self.frame.ids:,} ids"
        return f"{self.size:,} of {self.frame.ids:,} ids"

    def to_json(self) -> dict[str, Any]:
        """Everything but the rows, as `--summary` writes it."""
        fields = {name: value for name, value in vars(self).items() if name != "rows"}
        return {
            "format_version": FORMAT_VERSION,
            "version": localcore.__version__,
            "seed": self.options["seed"],
            "confidence": CONFIDENCE,
            **fields,
            **_figures(self),
            "stats": {
                name: None if value == math.inf else value
                for name, value in vars(self.stats).items()
            },
            "frame": self.frame and dataclasses.asdict(self.frame),
            "groups": list(map(_group_json, self.groups)),
            "differences": list(map(dataclasses.asdict, self.differences)),
            "readable_differences": list(map(dataclasses.asdict, self.readable_differences)),
        }

    def _draw(self, path: Target) -> Figure:
        from localcore.studies.study_figure import draw_study

        return draw_study(self, path)

    def _parts(self) -> list[Part]:
        ks = list(cores_to_show(self))
        if len(ks) > _MOST_SHARES_SHOWN:
            steps = range(_MOST_SHARES_SHOWN)
            ks = sorted({round(len(ks) ** (step / steps[-1])) for step in steps})
        table = [
            ["", *_HEADINGS, "sampling alone", "bounds alone"],
            _cells("mean core number", self.mean_core, ".3f"),
            *(_cells(f"share in the {k}-core", self.core_shares[k], ".2%") for k in ks),
            *(_cells(f"{q:.0%} quantile", band, ".0f") for q, band in self.quantiles.items()),
        ]
        r_hat = "unknown" if self.r_hat is None else f"{self.r_hat:.3f}"
        distinct = "" if self.frame else f" of {self.distinct_vertices:,} vertices"
        return [
            f"Population: {printable(self.population)}",
            f"Measure:    {self.measure}",
            f"Sample:     {self.extent}{distinct} "
            f"({self.options['method']}, seed {self.options['seed']}), "
            f"{self.exact_share:.1%} of draws proved exactly",
            f"Checks:     effective size {self.effective_size:,.0f}, R-hat {r_hat}, "
            f"{self.private_share:.1%} of the vertices met are private",
            *_plan_lines(self),
            *([f"Intervals:  none, since {reason}"] if (reason := self.why_no_intervals) else []),
            *_grid(table),
            *_group_lines(self),
            *_halving_lines(self.requests_to_halve),
        ]


def cores_to_show(study: Study) -> range:
    """Each k up to the deepest proved core; of `k_hat`, up to the last that is sizeable.

    The loose upper bounds of a few hubs would otherwise crowd out all the rest.
    """
    shares = study.core_shares.items()
    sizeable = (k for k, band in shares if band.estimate >= _LEAST_SHARE_SHOWN)
    return range(1, max([study.deepest_core, *sizeable]) + 1)


def _figures(of: Study | StudyGroup) -> dict[str, Any]:
    return {
        "mean_core": of.mean_core and dataclasses.asdict(of.mean_core),
        "core_shares": [{"k": k, **vars(band)} for k, band in of.core_shares.items()],
        "quantiles": [{"level": q, **vars(band)} for q, band in of.quantiles.items()],
    }


def _group_json(group: StudyGroup) -> dict[str, Any]:
    readable = group.readable_mean and dataclasses.asdict(group.readable_mean)
    return {"name": group.name, **vars(group.counts), **_figures(group), "readable_mean": readable}


def _plan_lines(study: Study) -> list[str]:
    options = study.options
    if not options["planned"]:
        return []
    chains = f" in {options['chains']} chains, after a burn-in of {study.burn_in}"
    return [
        f"Plan:       {study.extent}{chains * (options['method'] != 'uniform')}, "
        f"chosen for a quota of {options['total_fetches']:,}"
    ]


def _group_lines(study: Study) -> list[Part]:
    if not study.groups:
        return []
    means = [group.mean_core for group in study.groups]
    lines = _comparison(study.groups, means, study.differences, "")
    if any(group.counts.private for group in study.groups):
        means = [group.readable_mean for group in study.groups]
        among = " among readable accounts"
        lines += _comparison(study.groups, means, study.readable_differences, among)
    return lines


def _comparison(
    groups: list[StudyGroup], means: list[Band | None], differences: list[Difference], among: str
) -> list[Part]:
    counts = [each.name for each in dataclasses.fields(FrameCounts)]
    table = [[f"mean core number{among}", *_HEADINGS, *counts]]
    for group, mean in zip(groups, means, strict=True):
        name = printable(group.name)
        cells = _cells(name, mean, ".3f")[:4] if mean else [name, "", "", ""]
        table.append([*cells, *(f"{n:,}" for n in dataclasses.astuple(group.counts))])
    lines = _grid(table)
    if len(differences) > _MOST_DIFFERENCES_SHOWN:
        return [*lines, "", f"--summary FILE writes all {len(differences):,} differences."]
    table = [[f"difference{among}", *_HEADINGS]]
    for each in differences:
        name = printable(f"{each.first} minus {each.second}")
        spans = (each.likely_low, each.likely_high), (each.low, each.high)
        table.append([name, f"{each.estimate:.3f}", *(_span(*ends, ".3f") for ends in spans)])
    return lines + _grid(table) if differences else lines


def _halving_lines(requests: int | None) -> list[str]:
    if requests is None:
        return []
    if requests == 0:
        return ["", "Four times the --size would halve the mean's interval, for few requests."]
    return ["", f"Roughly {requests:,} more requests would halve the mean's interval."]


def _grid(table: list[list[str]]) -> list[Part]:
    """The table, whose first row has the headings, after an empty line."""
    if all(row[2] == row[3] for row in table[1:]):  # The likely interval then adds nothing.
        table = [row[:2] + row[3:] for row in table]
    return ["", Grid(table[0], [[name, *map(Amount, cells)] for name, *cells in table[1:]])]


def _span(low: float | None, high: float | None, style: str) -> str:
    if low is None:
        return "unbounded" if high is None else f"{high:{style}} or less"
    if high is None:
        return f"{low:{style}} or more"
    return f"{low:{style}}" if low == high else f"{low:{style}} to {high:{style}}"


def _cells(name: str, band: Band, style: str) -> list[str]:
    intervals = [
        (band.likely_low, band.likely_high),
        (band.low, band.high),
        (band.sampling_low, band.sampling_high),
    ]
    return [
        name,
        f"{band.estimate:{style}}",
        *("-" if band.low is None else _span(*ends, style) for ends in intervals),
        _span(band.bounds_low, band.bounds_high, style),
    ]
