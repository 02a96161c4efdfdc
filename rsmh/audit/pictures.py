"""The pictures in an audit's report. They hold no text of the user's, which the page sets around them."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from rsmh.outputs.figures import png_bytes

if TYPE_CHECKING:
    from rsmh.audit.audit import Audit
    from rsmh.audit.campaign import Backdrop, Campaign
    from rsmh.audit.report import Example

_INK, _BLUE, _RED = "#1c2530", "#0072b2", "#d55e00"
_SHADES = LinearSegmentedColormap.from_list("signal", ["#f7f7f4", "#8f9499"])
# Told apart by shape too, for print without colour.
_MARKS = {
    "rain": ("v", "#56b4e9"),
    "fixed_echo": ("s", "#e69f00"),
    "cloud": ("P", "#009e73"),
    "residual_layer": ("D", "#cc79a7"),
    "out_of_range": ("X", _RED),
    "stuck": ("p", "#f0e442"),
    "clipped": ("^", "#8c510a"),
    "jump": ("*", "#762a83"),
}


class Pictures(NamedTuple):
    """One audit's pictures, as PNG files."""

    overview: list[bytes]
    examples: list[tuple["Example", bytes]]


def _figure(height: float, width: float = 9) -> Figure:
    figure = Figure(figsize=(width, height), dpi=110, facecolor="white")
    figure.set_layout_engine("none")
    return figure


def _axes(figure: Figure, box: tuple[float, float, float, float], xlabel: str, ylabel: str) -> Axes:
    axes = figure.add_axes(box)
    axes.tick_params(labelsize=8, length=3)
    axes.set_xlabel(xlabel, size=8.5)
    axes.set_ylabel(ylabel, size=8.5)
    return axes


def overview_pictures(audit: "Audit") -> list[bytes]:
    """The pairs, and the error by hour, apart so that a phone can stack them; none of too few pairs."""
    pairs = audit.rows.dropna()
    if len(pairs) < 3:
        return []
    scatter = _figure(3.1, 4.4)
    axes = _axes(scatter, (0.25, 0.15, 0.58, 0.82), "reference (m)", "candidate (m)")
    top = 1.05 * max(pairs.height.max(), pairs.reference.max())
    axes.plot([0, top], [0, top], color="0.6", lw=0.8)
    for rows, marker, colour, label in (
        (pairs[~pairs.gross], ".", _BLUE, "pair"),
        (pairs[pairs.gross], "x", _RED, "gross error"),
    ):
        alpha = float(np.clip(25 / np.sqrt(len(pairs)), 0.1, 0.8))
        axes.plot(rows.reference, rows.height, marker, color=colour, ms=3.5, alpha=alpha, label=label)
    axes.set(xlim=(0, top), ylim=(0, top))
    axes.locator_params(nbins=5)
    axes.legend(fontsize=7.5, loc="best", handletextpad=0.1)

    errors = _figure(3.1, 4.4)
    axes = _axes(errors, (0.17, 0.15, 0.8, 0.82), "hour (UTC)", "candidate − reference (m)")
    hours = audit.groups["hour"]
    hour = hours.index.astype(int) + 0.5
    axes.axhline(0, color="0.6", lw=0.8)
    axes.bar(hour, hours.mae_m, color="0.85", label="mean absolute error")
    axes.plot(hour, hours.bias_m, "o", color=_BLUE, ms=4, label="bias")
    if hours.bias_m_low.notna().any():
        axes.vlines(hour, hours.bias_m_low, hours.bias_m_high, color=_BLUE, lw=1, label="its 90 % interval")
    axes.set(xlim=(0, 24), xticks=range(0, 25, 3))
    axes.legend(fontsize=7.5, loc="best")
    return [png_bytes(scatter), png_bytes(errors)]


def day_picture(
    campaign: "Campaign", audit: "Audit", example: "Example", backdrop: "Backdrop | None"
) -> bytes:
    """The candidate over the day's signal, with its failures marked."""
    hour = (campaign.time.to_numpy() - example.day) / np.timedelta64(1, "h")
    today, half = (hour >= 0) & (hour < 24), campaign.step / 7200
    hour, rows = hour[today], audit.rows[today]
    own = campaign.rows[audit.candidate.instrument][today]
    figure = _figure(3.3)
    axes = _axes(figure, (0.08, 0.24, 0.9, 0.73), f"hour (UTC) of {example.day}", "height above ground (m)")

    highest = np.nanmax([*rows.height, *rows.reference, 0])
    top = 1.12 * highest
    if backdrop is not None and backdrop.height.size > 1:
        _draw_backdrop(axes, backdrop, example.day, half)
        last_gate = float(backdrop.height[-1])
        # Far enough to show where the layer went, but not so far that a sodar's range becomes a sliver.
        top = min(max(top, min(last_gate, 1500)), max(2.5 * last_gate, 1.12 * np.nanmax([*rows.height, 0])))
    top = max(top, 200)

    def draw(values: Any, label: str, **style: Any) -> None:
        if np.isfinite(values).any():
            axes.plot(hour, values, label=label, **style)

    if "last_gate_m" in own:
        draw(own.range_max_m, "top of the usable range", color="0.25", lw=0.7, ls=":", drawstyle="steps-mid")
    draw(rows.reference, "reference", color=_BLUE, marker="o", ms=2.5, lw=1.3)
    left = rows.height.to_numpy(copy=True)
    # A height that fails in several ways shows the rarest of them, so that each kind appears.
    for name in sorted(example.failures, key=lambda name: example.failures[name]):
        marker, colour = _MARKS[name]
        failed = audit.findings.failed[name][today]
        style = {"marker": marker, "ms": 7 if marker == "*" else 5, "mew": 0.3, "mec": _INK}
        draw(np.where(failed, left, np.nan), name.replace("_", " "), ls="", color=colour, **style)
        left[failed] = np.nan
    draw(left, "other heights" if example.failures else "candidate", ls="", marker=".", ms=4, color=_INK)

    shown = hour[audit.candidate.recorded[today]]
    start, end = np.floor(shown[0] - half), np.ceil(shown[-1] + half)
    axes.set(
        xlim=(start, end), ylim=(0, top), xticks=np.arange(start, end + 0.1, 1 if end - start < 13 else 2)
    )
    if labels := len(axes.get_legend_handles_labels()[1]):
        options: dict[str, Any] = {
            "frameon": False,
            "handletextpad": 0.3,
            "columnspacing": 1.0,
            "handlelength": 1.4,
        }
        figure.legend(loc="lower center", ncols=labels, fontsize=7.5 if labels < 10 else 6.5, **options)
    return png_bytes(figure)


def _draw_backdrop(axes: Axes, backdrop: "Backdrop", day: np.datetime64, half: float) -> None:
    hour = (backdrop.time - day) / np.timedelta64(1, "h")
    height = backdrop.height
    edges = np.r_[
        1.5 * height[0] - height[1] / 2, (height[1:] + height[:-1]) / 2, 1.5 * height[-1] - height[-2] / 2
    ]
    shades = np.ma.masked_equal(backdrop.shades.T, 0)
    axes.pcolormesh(np.r_[hour - half, hour[-1] + half], edges, shades, cmap=_SHADES, vmin=1, vmax=255)
