"""Line plots in braille, through plotext.

plotext draws only the area inside the axes, and gets only finite points between 0 and 1: a NaN
makes it abort the process, a zero on its log axis raises, and its own ticks miss the decades.
"""

import threading

import numpy as np
from rich.text import Text

from comk_tui.arrays import Floats
from comk_tui.plots.canvas import MARKERS, Frame, Look, legend
from comk_tui.plots.palette import colour_numbers
from comk_tui.plots.scales import Scale
from comk_tui.results.plot import Plot, Series

_lock = threading.Lock()  # plotext has one figure
_DASHES = {"dashed": (6, 4), "dotted": (1, 3)}  # dots on and off
_KEYS = {"dashed": "╌╌", "dotted": "··"}


def draw_lines(plot: Plot, width: int, height: int, look: Look) -> list[Text]:
    import plotext

    x = Scale.fit(plot.x, (series.x for series in plot.series))
    y = Scale.fit(plot.y, (series.y for series in plot.series))
    frame = Frame(x, y, width, height, look)
    numbers, entries = colour_numbers(plot.series), []
    lines = [
        (s.label, n) for s, n in zip(plot.series, numbers, strict=True) if s.style not in MARKERS
    ]
    kinds = list(dict.fromkeys(lines))
    with _lock:
        figure = plotext.figure
        figure.clear()
        plotext.terminal.limit(False, False)
        figure.plot_size(frame.columns, frame.rows)
        figure.theme("colorless").axes(False)
        for axis in "xy":
            figure.ruler(axis).lim(0, 1).frequency(0).alignment(lim="edge")
        for series, number in zip(plot.series, numbers, strict=True):
            identity = (series.label, number)
            glyph = look.glyph(
                series, kinds.index(identity) if identity in kinds else 0, len(kinds) < 2
            )
            rgb = look.rgb(number)
            marker = plotext.marker(glyph or "braille", plotext.pixel(foreground=rgb))
            across, up = dots(series, frame, 2 * frame.columns, 4 * frame.rows)
            if len(across):
                figure.draw(figure.signal(across.tolist(), up.tolist(), marker=marker))
            entries.append((glyph or _KEYS.get(series.style, "──"), series.label, rgb))
        drawn = figure.build().string(colorless=not look.colour)
    area = [Text.from_ansi(line) for line in drawn.split("\n")[: frame.rows]]
    return [*frame.around(plot.title, area), *legend(entries, width, look)]


def dots(series: Series, frame: Frame, columns: int, rows: int) -> tuple[Floats, Floats]:
    """The centres of the dots that a series touches, on a raster of the unit square.

    However long the series, there are no more than the raster has, and no peak is lost.
    """
    size = np.array([[columns], [rows]])
    points = np.array([frame.x.place(series.x), frame.y.place(series.y)]) * size
    if series.style not in MARKERS and points.shape[1] > 1:
        points = _trace(np.clip(points, -10 * size, 11 * size), _DASHES.get(series.style))
    inside = ((points > -1e-6) & (points < size + 1e-6)).all(axis=0)
    raster = np.zeros((columns, rows), dtype=bool)
    raster[tuple(np.clip(points[:, inside], 0, size - 1).astype(int))] = True
    across, up = (np.array(np.nonzero(raster)) + 0.5) / size
    return across, up


def _trace(points: Floats, dashes: tuple[int, int] | None) -> Floats:
    """The points, and others between them at most a dot apart. NaN breaks the line."""
    steps = np.nan_to_num(np.diff(points, axis=1))
    lengths = np.abs(steps).max(axis=0)
    counts = np.maximum(np.ceil(lengths), 1).astype(int)
    segment = np.repeat(np.arange(len(counts)), counts)
    along = (np.arange(len(segment)) - (np.cumsum(counts) - counts)[segment]) / counts[segment]
    traced = points[:, segment] + steps[:, segment] * along
    if dashes:
        distance = (np.cumsum(lengths) - lengths)[segment] + lengths[segment] * along
        return traced[:, distance % sum(dashes) < dashes[0]]
    return np.column_stack([traced, points[:, -1]])
