"""Drawing primitives and axes."""

import math
from dataclasses import dataclass
from html import escape

INK, MUTED, GRID, ACCENT, AMBER = "#17252b", "#55666e", "#e3e9eb", "#0b6b6f", "#d98a00"
# After Okabe and Ito's set, which colour-blind readers can tell apart.
SERIES = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#55666e"]
CHARACTER_WIDTH = 6.9  # of an average letter at the default size
LONGEST_LABEL = 28


def series_colour(number: int) -> str:
    return SERIES[number % len(SERIES)]


def shortened(name: str) -> str:
    """Names of samples often differ only at their end, so the middle goes."""
    half = LONGEST_LABEL // 2
    return name if len(name) <= LONGEST_LABEL else f"{name[: half - 1]}…{name[-half:]}"


def label_width(names: list[str]) -> float:
    return CHARACTER_WIDTH * max((len(shortened(name)) for name in names), default=0)


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.1f}".removesuffix(".0")
    return escape("".join(char if char.isprintable() else " " for char in str(value)))  # XML forbids control codes


class Drawing:
    def __init__(self, width: float, height: float, description: str) -> None:
        self.width, self.height, self.description = math.ceil(width), math.ceil(height), description
        self._parts: list[str] = []

    def add(self, tag: str, content: str = "", *, tip: str = "", **attributes: object) -> None:
        """An attribute's underscores become hyphens."""
        written = "".join(f' {name.replace("_", "-")}="{_text(value)}"' for name, value in attributes.items())
        inside = _text(content) + (f"<title>{_text(tip)}</title>" if tip else "")
        self._parts.append(f"<{tag}{written}>{inside}</{tag}>" if inside else f"<{tag}{written}/>")

    def text(self, x: float, y: float, words: str, anchor: str = "start", *, turn: int = 0, **style: object) -> None:
        """`y` is the middle of the letters; `turn` is in degrees, anticlockwise."""
        if turn:
            style["transform"] = f"rotate({-turn} {x:.1f} {y:.1f})"
        self.add("text", words, tip="", x=x, y=y, dy=".35em", text_anchor=anchor, **style)

    def line(self, x1: float, y1: float, x2: float, y2: float, colour: str = MUTED, **style: object) -> None:
        self.add("line", "", tip="", x1=x1, y1=y1, x2=x2, y2=y2, stroke=colour, **style)

    def box(self, x: float, y: float, width: float, height: float, colour: str, tip: str = "") -> None:
        self.add("rect", tip=tip, x=x, y=y, width=width, height=height, fill=colour)

    def symbol(self, x: float, y: float, series: int, tip: str = "") -> None:
        """Series differ in shape as well as in colour."""
        shapes = [
            "m-5 0a5 5 0 1 0 10 0a5 5 0 1 0-10 0",
            "m-4.5-4.5h9v9h-9z",
            "m0-6 6 10.5h-12z",
            "m0-6 6 6-6 6-6-6z",
            "m0 6 6-10.5h-12z",
        ]
        path = f"M{x:.1f} {y:.1f}{shapes[series % len(shapes)]}"
        self.add("path", tip=tip, d=path, fill=series_colour(series), stroke="#fff", stroke_width="0.8")

    def legend(self, x: float, y: float, entries: list[tuple[str, str]]) -> None:
        """Labels with their colours, on one line."""
        for label, colour in entries:
            self.box(x, y - 5, 10, 10, colour)
            self.text(x + 15, y, shortened(label))
            x += 30 + label_width([label])

    def svg(self) -> str:
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{self.width}" height="{self.height}" '
            f'viewBox="0 0 {self.width} {self.height}" role="img" aria-label="{_text(self.description)}" '
            f'font-family="Inter, Helvetica, Arial, sans-serif" font-size="12" fill="{INK}">'
            f'<rect width="100%" height="100%" fill="#fff"/>{"".join(self._parts)}</svg>'
        )


@dataclass(frozen=True)
class Scale:
    """From the values `low` to `high`, to the coordinates `start` to `stop`."""

    low: float
    high: float
    start: float
    stop: float

    def __call__(self, value: float) -> float:
        return float(self.start + (value - self.low) / (self.high - self.low) * (self.stop - self.start))

    def ticks(self, *, whole: bool = False) -> list[float]:
        step = round_step((self.high - self.low) / max(2, abs(self.stop - self.start) / 65))
        step = max(step, 1) if whole else step
        return [n * step for n in range(math.ceil(self.low / step), math.floor(self.high / step + 1e-9) + 1)]


def round_step(about: float) -> float:
    """The nearest of 1, 2 and 5 times a power of ten."""
    magnitude = 10.0 ** math.floor(math.log10(about))
    return min((factor * magnitude for factor in (1, 2, 5, 10)), key=lambda step: abs(math.log(step / about)))


def short_number(value: float) -> str:
    for size, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:.3g}{suffix}"
    return f"{value + 0:.3g}"


def y_axis(drawing: Drawing, y: Scale, left: float, right: float, title: str, *, whole: bool = True) -> None:
    for tick in y.ticks(whole=whole):
        drawing.line(left, y(tick), right, y(tick), GRID)
        drawing.text(left - 6, y(tick), short_number(tick), "end", fill=MUTED, font_size=11)
    drawing.text(9, (y.start + y.stop) / 2, title, "middle", turn=90, fill=MUTED)


def x_axis(drawing: Drawing, x: Scale, baseline: float, title: str, *, whole: bool = False) -> None:
    drawing.line(x.start, baseline, x.stop, baseline)
    for tick in x.ticks(whole=whole):
        drawing.line(x(tick), baseline, x(tick), baseline + 4)
        drawing.text(x(tick), baseline + 13, short_number(tick), "middle", fill=MUTED, font_size=11)
    drawing.text((x.start + x.stop) / 2, baseline + 31, title, "middle", fill=MUTED)
