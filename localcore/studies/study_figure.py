"""The picture of a sampling study."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

import numpy as np

from localcore.output.plots import COLORS, Target, figure, log_scale, whole_ticks
from localcore.output.printable import label, printable
from localcore.sources.protocol import DIRECTED
from localcore.studies.study import Study, cores_to_show

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CORES_ON_LINEAR_AXES = 8
_SAMPLING, _BOUNDS, _LIKELY, _WARNING = "#C4DEED", "#F3CF80", "#8FCBB0", "#9C3A00"
_WIDTH, _HEIGHT, _LINE_HEIGHT = 6.4, 4, 0.14
_NOTE_COLUMNS = 100


def draw_study(study: Study, path: Target) -> Figure:
    """The share of vertices in each k-core, with a band for each kind of uncertainty."""
    bands = [study.core_shares[k] for k in cores_to_show(study)]
    edges = np.arange(len(bands) + 1) + 0.5

    direction = study.options.get("direction")
    core = f"{direction}-core" if direction in DIRECTED else "core"

    def percent(name: str) -> list[float]:
        return [100 * getattr(band, name) for band in bands]

    notes = [
        line
        for warning in study.warnings
        for line in textwrap.wrap(
            f"Warning: {printable(warning)}.", _NOTE_COLUMNS, subsequent_indent="    "
        )
    ]
    with figure(path, (_WIDTH, _HEIGHT + _LINE_HEIGHT * len(notes))) as drawing:
        axes = drawing.subplots()
        if bands:
            for low, high, color, name in _layers(study):
                axes.stairs(
                    percent(high), edges, baseline=percent(low), fill=True, fc=color, label=name
                )
            delta = study.options["delta"]
            name = "estimate" if delta is None else f"upper estimate, by k_hat at δ = {delta}"
            axes.stairs(
                percent("estimate"), edges, baseline=None, color=COLORS[0], lw=1.6, label=name
            )
            handles, names = axes.get_legend_handles_labels()
            groups = [group for group in study.groups if group.mean_core]
            if len(groups) >= len(COLORS):  # Their lines could not be told apart.
                groups = []
            for group, color in zip(groups, COLORS[1:], strict=False):
                shares = [group.core_shares.get(k) for k in cores_to_show(study)]
                heights = [100 * band.estimate if band else 0 for band in shares]
                handles.append(axes.stairs(heights, edges, baseline=None, color=color, ls="--"))
                names.append(label(group.name, 24))
            axes.legend(handles, names)
            axes.set_xlim(edges[0], edges[-1])
        if notes:
            drawing.supxlabel("\n".join(notes), x=0.01, ha="left", fontsize=8, color=_WARNING)
        if len(bands) > _MOST_CORES_ON_LINEAR_AXES:
            log_scale(axes.yaxis)
            axes.set_ylim(min(filter(None, percent("estimate")), default=1) / 4, 120)
        else:
            axes.set_ylim(0, 103)
        whole_ticks(axes.xaxis)
        axes.grid(axis="y")
        axes.set(
            xlabel="k",
            ylabel=f"vertices in the k-{core} (%)",
            title=f"Core distribution from {study.extent} ({study.options['method']})",
        )
    return drawing


def _layers(study: Study) -> list[tuple[str, str, str, str]]:
    """The fields, colour and label of each band, from back to front."""
    has_intervals = study.mean_core.low is not None
    if study.options["delta"] is not None:  # k_hat gives no lower bound.
        alone = "sampling_low", "sampling_high", _SAMPLING, "95% interval, sampling alone"
        return [alone] if has_intervals else []
    if not has_intervals:
        return [("bounds_low", "bounds_high", _BOUNDS, "left open by the bounds")]
    layers = [("low", "high", _SAMPLING, "95% interval")]
    if study.exact_share < 1:
        layers.append(("likely_low", "likely_high", _LIKELY, "likely interval"))
    return layers
