"""Pictures of a hold-out test."""

import io
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from alpshake.calibration.scores import Knowledge, Prediction, score
from alpshake.maps.residuals import half_width
from alpshake.measures import BASE_MEASURES, psa

_COLOURS = {"known": "#0072B2", "unseen": "#E69F00", "no-terms": "#777777", "to-3-s": "#009E73"}
_LABELS: dict[Knowledge, str] = {
    "known": "known stations",
    "unseen": "unseen sites",
    "no-terms": "no station terms",
    "to-3-s": "peaks to 3 s",
}
_MAX_EVENTS = 200  # in one picture
_LEVELS = np.linspace(0.02, 0.99, 50)
_DRAWN = (*BASE_MEASURES, *map(psa, (0.05, 0.1, 0.2, 0.5)))


def draw_validation(predictions: Sequence[Prediction]) -> dict[str, bytes]:
    """PNG files by name. They show the stations, and so there are none of felt reports alone."""
    if not (predictions := [one for one in predictions if one.knowledge in _LABELS]):
        return {}
    return {
        "measures.png": _png(_by_measure(predictions)),
        "events.png": _png(_by_event(predictions)),
    }


def _by_measure(predictions: Sequence[Prediction]) -> Figure:
    present = {one.measure for one in predictions}
    measures = sorted((m for m in _DRAWN if m in present), key=lambda one: one.period_s)
    figure = Figure(figsize=(max(3.1 * len(measures), 6), 9), layout="constrained")
    axes = figure.subplots(3, len(measures), squeeze=False)
    for measure, (against, by_distance, coverage) in zip(measures, axes.T, strict=True):
        groups = _by_knowledge([one for one in predictions if one.measure == measure])
        for knowledge, group in reversed(groups.items()):
            _draw_points(against, by_distance, group, _COLOURS[knowledge])
            _draw_coverage(coverage, group, knowledge)
        against.axline((1, 1), (10, 10), color="black", linewidth=0.7)
        against.set(title=measure.name, xlabel=f"Predicted, {measure.unit}", xscale="log")
        against.set(yscale="log")
        by_distance.axhline(0, color="black", linewidth=0.7)
        by_distance.set(xlabel="Rupture distance, km", xscale="log")
        by_distance.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        by_distance.xaxis.set_minor_formatter(NullFormatter())
        coverage.plot((0, 100), (0, 100), color="black", linewidth=0.7)
        coverage.set(xlabel="Stated interval, %", xlim=(0, 100), ylim=(0, 100))
        coverage.legend(
            loc="lower right",
            fontsize=8,
            title="RMSE",
            title_fontsize=8,
            frameon=False,
            reverse=True,
        )
    labels = ("Observed", "ln(observed/predicted)", "Observations inside, %")
    for first, label in zip(axes[:, 0], labels, strict=True):
        first.set_ylabel(label)
    return figure


def _draw_points(against: Axes, by_distance: Axes, group: list[Prediction], colour: str) -> None:
    observed, residual, km = np.array([(p.observed, p.residual, p.rrup_km) for p in group]).T
    against.plot(np.exp(observed - residual), np.exp(observed), ".", ms=3, c=colour, alpha=0.5)
    by_distance.plot(np.maximum(km, 0.5), residual, ".", ms=3, c=colour, alpha=0.5)


def _draw_coverage(axes: Axes, group: list[Prediction], knowledge: Knowledge) -> None:
    sigmas = np.abs([one.residual / one.sigma for one in group])
    inside = [100 * np.mean(sigmas <= half_width(p)) for p in _LEVELS]
    label = f"{_LABELS[knowledge]}: {score(group).rmse:.2f}"
    axes.plot(100 * _LEVELS, inside, color=_COLOURS[knowledge], label=label)


def _by_event(predictions: Sequence[Prediction]) -> Figure:
    events = list(dict.fromkeys(one.event for one in predictions))[:_MAX_EVENTS]
    figure = Figure(figsize=(11, 1.8 + 0.3 * len(events)), layout="constrained")
    rmse, bias, coverage = figure.subplots(1, 3, sharey=True)
    for knowledge, group in _by_knowledge(predictions).items():
        own = [[one for one in group if one.event == event] for event in events]
        rows, colour = [row for row, some in enumerate(own) if some], _COLOURS[knowledge]
        scores = [score(own[row]) for row in rows]
        rmse.plot([s.rmse for s in scores], rows, "o", color=colour, label=_LABELS[knowledge])
        bias.plot([s.bias for s in scores], rows, "o", color=colour)
        coverage.plot([100 * s.coverage_90 for s in scores], rows, "o", color=colour)
    counts = [len({one.station for one in predictions if one.event == event}) for event in events]
    names = [f"{event} ({count})" for event, count in zip(events, counts, strict=True)]
    rmse.set_yticks(range(len(events)), names, parse_math=False)
    rmse.set(xlabel="RMSE of ln(observed/predicted)", ylabel="Earthquake (stations)")
    rmse.set(xlim=(0, None), ylim=(len(events) - 0.5, -0.5))
    bias.set(xlabel="Bias")
    bias.axvline(0, color="black", linewidth=0.7)
    coverage.set(xlabel="Inside the 90% interval, %")
    coverage.axvline(90, color="black", linewidth=0.7)
    for axes in (rmse, bias, coverage):
        axes.grid(axis="y", color="0.9")
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure


def _by_knowledge(predictions: Sequence[Prediction]) -> dict[Knowledge, list[Prediction]]:
    groups = {kind: [one for one in predictions if one.knowledge == kind] for kind in _LABELS}
    return {kind: group for kind, group in groups.items() if group}


def _png(figure: Figure) -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=100)
    return stream.getvalue()
