"""Heatmaps in half blocks, two values to a character, or in shades where there is no colour."""

import functools
from dataclasses import replace
from typing import Any

import numpy as np
from rich.style import Style
from rich.text import Text

from comk_tui.arrays import Floats
from comk_tui.plots.canvas import MARKERS, Frame, Look, legend, style_of
from comk_tui.plots.lines import raster
from comk_tui.plots.palette import viridis
from comk_tui.plots.scales import Scale
from comk_tui.results.plot import Field, Plot

_LEVELS = 48
_SHADES = ".:-=+*#%@"
_TRACES = {"dashed": "-", "dotted": "·"}
_BAR = 10  # columns for the colour bar and its labels


def draw_heatmap(plot: Plot, field: Field, width: int, height: int, look: Look) -> list[Text]:
    x, y = Scale.fit(plot.x, [field.x_edges]), Scale.fit(plot.y, [field.y_edges])
    glyphs = [
        look.text(MARKERS.get(series.style) or _TRACES.get(series.style, "•"))
        for series in plot.series
    ]
    keys = legend(
        [(g, s.label, None) for g, s in zip(glyphs, plot.series, strict=True)], width, look
    )
    frame = Frame(x, y, width - _BAR, height - len(keys), look)
    scale = Scale.fit(field.scale, [field.values])
    pixels = _resample(scale.place(field.values), x.place(field.x_edges), frame.columns)
    pixels = _resample(pixels.T, y.place(field.y_edges), 2 * frame.rows)[::-1]
    levels = _quantise(pixels)
    characters = [
        [
            _character(upper, lower, look)
            for upper, lower in zip(*levels[row : row + 2], strict=True)
        ]
        for row in range(0, len(levels), 2)
    ]
    for series, glyph in zip(plot.series, glyphs, strict=True):
        for column, row in np.argwhere(
            raster(
                replace(series, style="solid") if series.style in _TRACES else series,
                frame,
                frame.columns,
                frame.rows,
            )[:, ::-1]
        ):
            characters[row][column] = glyph, _overlay(levels[2 * row][column], look)

    bar = _quantise(np.linspace(1, 0, 2 * frame.rows))
    labels = {
        min(int((1 - place) * frame.rows), frame.rows - 1): label
        for place, label in scale.ticks((frame.rows + 1) // 2)
    }
    area = []
    for row, line in enumerate(characters):
        swatch = _character(bar[2 * row], bar[2 * row + 1], look)
        area.append(Text.assemble(*line, " ", swatch, swatch, " ", labels.get(row, "")))
    lines = frame.around(plot.title, area)
    name = look.text(field.scale.label)
    lines[1].append(name.rjust(max(width - 2 - lines[1].cell_len, len(name) + 2)))
    return [*lines, *keys]


def _resample(values: Floats, edges: Floats, pixels: int) -> Floats:
    """Along the first axis. A pixel that covers several values shows the largest, so no peak is
    lost.
    """
    centres = (np.arange(pixels) + 0.5) / pixels
    under = np.searchsorted(edges, centres) - 1
    covered = (under >= 0) & (under < len(values))
    resampled = np.full((pixels, values.shape[1]), np.nan)
    resampled[covered] = values[under[covered]]
    pixel = np.floor((edges[1:] + edges[:-1]) / 2 * pixels)
    visible = (pixel >= 0) & (pixel < pixels)
    np.fmax.at(resampled, pixel[visible].astype(int), values[visible])
    return resampled


def _quantise(places: Floats) -> list[Any]:
    """Levels from 0 up, and −1 for what is below the scale or missing."""
    levels = np.where(places > -1e-9, np.clip(places * _LEVELS, 0, _LEVELS - 1), -1)
    return list(levels.astype(int).tolist())


@functools.cache
def _character(upper: int, lower: int, look: Look) -> tuple[str, Style]:
    top = max(upper, lower)
    if top < 0:
        return " ", Style()
    if not look.colour:
        return _SHADES[top * len(_SHADES) // _LEVELS], Style()
    if not look.unicode:
        return " ", style_of(None, _rgb(top))
    if min(upper, lower) < 0:
        return "▀" if lower < 0 else "▄", style_of(_rgb(top))
    return "▀", style_of(_rgb(upper), _rgb(lower))


def _overlay(level: int, look: Look) -> Style:
    if level < 0 or not look.colour:
        return Style(bold=True)
    ink = (255, 255, 255) if level < 0.6 * _LEVELS else (0, 0, 0)
    return style_of(ink, _rgb(level)) + Style(bold=True)


def _rgb(level: int) -> tuple[int, int, int]:
    return viridis(level / (_LEVELS - 1))
