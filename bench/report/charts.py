"""Horizontal bar charts on a logarithmic axis, as SVG."""

import math
from dataclasses import dataclass
from html import escape

WIDTH = 860
LABELS_WIDTH = 360
NOTES_WIDTH = 130
ROW_HEIGHT = 20
TOP = 60
BLUE, ORANGE, GREY = "#2166ac", "#e08214", "#b0b0b0"


@dataclass(frozen=True)
class Bar:
    """One bar, with the text on either side and perhaps a mark for its goal."""

    label: str
    value: float
    note: str
    colour: str
    mark: float | None = None


def text(x: float, y: float, content: str, attributes: str = "") -> str:
    """Return a text element."""
    return f'<text x="{x:.0f}" y="{y:.0f}" {attributes}>{escape(content)}</text>'


def line(path: str, colour: str, width: int) -> str:
    """Return a stroked path."""
    return f'<path d="{path}" stroke="{colour}" stroke-width="{width}"/>'


def chart(title: str, legend: str, groups: list[list[Bar]]) -> str:
    """Draw the bars, with a gap after each group."""
    values = [
        value for group in groups for bar in group for value in (bar.value, bar.mark) if value
    ]
    low, high = math.floor(math.log10(min(values) / 1.5)), math.ceil(math.log10(max(values)))

    def x_of(value: float) -> float:
        return LABELS_WIDTH + (math.log10(value) - low) / (high - low) * (
            WIDTH - LABELS_WIDTH - NOTES_WIDTH
        )

    shapes, y = [], TOP
    for group in groups:
        for bar in group:
            end = x_of(bar.value)
            shapes.append(text(LABELS_WIDTH - 8, y + 14, bar.label, 'text-anchor="end"'))
            shapes.append(line(f"M{LABELS_WIDTH} {y + 10}H{end:.0f}", bar.colour, 14))
            if bar.mark:
                shapes.append(line(f"M{x_of(bar.mark):.0f} {y}v{ROW_HEIGHT}", "#000", 2))
                end = max(end, x_of(bar.mark))
            shapes.append(text(end + 6, y + 14, bar.note))
            y += ROW_HEIGHT
        y += ROW_HEIGHT // 2

    axis = []
    for tick in (10.0**power for power in range(low, high + 1)):
        axis.append(line(f"M{x_of(tick):.0f} {TOP}V{y}", "#e4e4e4", 1))
        axis.append(text(x_of(tick), y + 16, f"{tick:,g}", 'text-anchor="middle" fill="#555"'))
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{y + 28}" '
            f'viewBox="0 0 {WIDTH} {y + 28}" font-family="sans-serif" font-size="12">',
            f"<title>{escape(title)}</title>",
            '<rect width="100%" height="100%" fill="#fff"/>',
            text(12, 24, title, 'font-size="15" font-weight="bold"'),
            text(12, 43, legend, 'fill="#555"'),
            *axis,
            *shapes,
            "</svg>\n",
        ]
    )
