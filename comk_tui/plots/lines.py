"""Line plots in braille, through plotext.

plotext draws only the area inside the axes, and gets only finite points between 0 and 1: a NaN
makes it abort the process, a zero on its log axis raises, and its own ticks miss the decades.
"""

import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rich.text import Text

from comk_tui.arrays import Floats
from comk_tui.plots.canvas import MARKERS, Frame, Look, legend
from comk_tui.plots.palette import Rgb, colour_numbers
from comk_tui.plots.scales import Scale
from comk_tui.results.plot import Plot, Series

_lock = threading.Lock()  # plotext has one figure
_DASHES = {"dashed": (6, 4), "dotted": (1, 3)}  # dots on and off
_SPARSE = 2  # dots in a character
_BRAILLE_BITS = np.array([[0x40, 0x04, 0x02, 0x01], [0x80, 0x20, 0x10, 0x08]])  # by column, upward
_KEYS = {"dashed": "╌╌", "dotted": "··"}


def draw_lines(plot: Plot, width: int, height: int, look: Look) -> list[Text]:
    numbers = colour_numbers(plot.series)
    identities = [
        (series.label, number) for series, number in zip(plot.series, numbers, strict=True)
    ]
    lines = [i for i, s in zip(identities, plot.series, strict=True) if s.style not in MARKERS]
    kinds = list(dict.fromkeys(lines))
    pens = [
        (
            series,
            look.glyph(series, kinds.index(i) if i in kinds else 0, len(kinds) < 2),
            look.rgb(i[1]),
        )
        for series, i in zip(plot.series, identities, strict=True)
    ]
    keys = legend(
        [(g or _KEYS.get(s.style, "──"), s.label, rgb) for s, g, rgb in pens], width, look
    )
    x = Scale.fit(plot.x, (series.x for series in plot.series))
    y = Scale.fit(plot.y, (series.y for series in plot.series))
    frame = Frame(x, y, width, height - len(keys), look)
    with _lock:
        drawn = _draw(pens, frame).string(colorless=not look.colour)
    area = [Text.from_ansi(line) for line in drawn.split("\n")[: frame.rows]]
    return [*frame.around(plot.title, area), *keys]


def _draw(pens: Sequence[tuple[Series, str | None, Rgb | None]], frame: Frame) -> Any:
    """plotext is slow by the point. So it gets none that a later series hides, and only one for a
    character that has many dots.
    """
    import plotext

    figure = plotext.figure
    figure.clear()
    plotext.terminal.limit(False, False)
    figure.plot_size(frame.columns, frame.rows)
    figure.theme("colorless").axes(False)
    for axis in "xy":
        figure.ruler(axis).lim(0, 1).frequency(0).alignment(lim="edge")
    covered = np.zeros((frame.columns, frame.rows), dtype=bool)
    for series, glyph, rgb in reversed(pens):
        fine = raster(series, frame, 2 * frame.columns, 4 * frame.rows)
        by_character = fine.reshape(frame.columns, 2, frame.rows, 4).transpose(0, 2, 1, 3)
        counts = by_character.sum(axis=(2, 3)) * ~covered
        covered |= counts > 0
        whole = counts > (0 if glyph else _SPARSE)
        codes = 0x2800 + (by_character * _BRAILLE_BITS).sum(axis=(2, 3))
        layers = [(glyph or chr(code), whole & (codes == code)) for code in np.unique(codes[whole])]
        layers.append(("braille", fine & ((counts > 0) & ~whole).repeat(2, 0).repeat(4, 1)))
        markers: list[Any] = []
        places, pixel = np.empty((0, 2)), plotext.pixel(foreground=rgb)
        for symbol, marked in layers:
            places = np.concatenate([places, (np.argwhere(marked) + 0.5) / marked.shape])
            markers += [plotext.marker(symbol, pixel)] * (len(places) - len(markers))
        if markers:
            figure.draw(figure.signal(*places.T.tolist(), marker=markers))
    return figure.build()


def raster(series: Series, frame: Frame, columns: int, rows: int) -> NDArray[np.bool_]:
    """The dots that a series touches, by column and row. However long it is, no peak is lost."""
    size = np.array([[columns], [rows]])
    points = np.array([frame.x.place(series.x), frame.y.place(series.y)]) * size
    if series.style not in MARKERS and points.shape[1] > 1:
        points = _trace(np.clip(points, -10 * size, 11 * size), _DASHES.get(series.style))
    inside = ((points > -1e-6) & (points < size + 1e-6)).all(axis=0)
    dots = np.zeros((columns, rows), dtype=bool)
    dots[tuple(np.clip(points[:, inside], 0, size - 1).astype(int))] = True
    return dots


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
