"""Plots of one variant."""

from collections.abc import Callable
from typing import Literal

from bubblecall.analysis.browsing.detail import VariantDetail
from bubblecall.analysis.browsing.spelling import allele_labels, split_alleles
from bubblecall.analysis.browsing.variants import Variant
from bubblecall.analysis.plots.svg import (
    INK,
    MUTED,
    Drawing,
    Scale,
    label_width,
    series_colour,
    shortened,
    y_axis,
)

_MONOSPACE = "ui-monospace, Menlo, Consolas, DejaVu Sans Mono, monospace"
_FLANK_SHOWN = 10
_WIDTH = 520


def bubble_plot(variant: VariantDetail) -> str:
    """A path for each allele, the thicker the more reads take it."""
    labels = allele_labels(variant.alleles, longest=16)
    reads = [sum(depths) for depths in zip(*(call["depths"] for call in variant.calls), strict=True)]
    height = 70 * len(labels) + 50
    drawing = Drawing(_WIDTH, height, f"The bubble of variant {variant.id}: a path for each of {', '.join(labels)}")
    middle, fork, join = height / 2 + 4, 120, _WIDTH - 120
    for allele, label in enumerate(labels):
        y = middle + (allele - (len(labels) - 1) / 2) * 84 * (1 if len(labels) == 2 else 0.8)
        path = f"M{fork} {middle}C{fork + 45} {middle} {fork + 25} {y} {fork + 80} {y}H{join - 80}"
        path += f"C{join - 25} {y} {join - 45} {middle} {join} {middle}"
        colour, width = series_colour(allele), 30 + 8.5 * len(label)
        drawing.add("path", d=path, fill="none", stroke=colour, stroke_width=2 + 8 * reads[allele] / max(sum(reads), 1))
        left = (_WIDTH - width) / 2
        drawing.add("rect", x=left, y=y - 14, width=width, height=28, rx=14, fill="#fff", stroke=colour, stroke_width=2)
        drawing.text(_WIDTH / 2, y, label, "middle", font_family=_MONOSPACE, font_size=14, font_weight=700)
        drawing.text(_WIDTH / 2, y - 25, f"{reads[allele]:,} reads", "middle", fill=MUTED)
    before, after = variant.left_flank + split_alleles(variant.alleles)[0], variant.right_flank
    for start, stop, shown, known in (
        (8, fork, "…" * (len(before) > _FLANK_SHOWN) + before[-_FLANK_SHOWN:], before),
        (_WIDTH - 8, join, after[:_FLANK_SHOWN] + "…" * (len(after) > _FLANK_SHOWN), after),
    ):
        drawing.line(start, middle, stop, middle, "#84949b", stroke_width=10, stroke_linecap="round")
        drawing.add("circle", cx=stop, cy=middle, r=8, fill=INK)
        drawing.text((start + stop) / 2, middle - 20, shown, "middle", font_family=_MONOSPACE, font_size=13)
        drawing.text((start + stop) / 2, middle + 21, f"{len(known):,} bases", "middle", fill=MUTED)
    return drawing.svg()


def depth_plot(variant: Variant) -> str:
    """Stacked bars in the order of the samples, so that a time series reads as one."""
    names, labels = [call["sample"] for call in variant.calls], allele_labels(variant.alleles, longest=8)
    left, top, bottom = 56, 30, 190
    step = max(15.0, (_WIDTH - left - 8) / len(names))
    upright = label_width(names) < step - 4
    drawing = Drawing(
        left + step * len(names) + 8,
        bottom + (26 if upright else 14 + label_width(names)),
        f"Reads of each allele of variant {variant.id}, by sample",
    )
    y = Scale(0, max(1, *(sum(call["depths"]) for call in variant.calls)), bottom, top)
    y_axis(drawing, y, left, drawing.width - 8, "Reads")
    drawing.legend(left, 9, [(label, series_colour(allele)) for allele, label in enumerate(labels)])
    width = min(step - 3, 56)
    for column, call in enumerate(variant.calls):
        centre, below = left + step * (column + 0.5), 0
        for allele, depth in enumerate(call["depths"]):
            if depth:
                tip = f"{call['sample']}: {depth:,} reads of {labels[allele]}"
                upper, height = y(below + depth), bottom - y(depth)
                drawing.box(centre - width / 2, upper, width, height, series_colour(allele), tip)
                if height > 14 and width > label_width([labels[allele]]) + 4:
                    drawing.text(centre, upper + height / 2, labels[allele], "middle", fill=INK if allele else "#fff")
                below += depth
        if upright:
            drawing.text(centre, bottom + 13, shortened(call["sample"]), "middle")
        else:
            drawing.text(centre, bottom + 6, shortened(call["sample"]), "end", turn=90, font_size=11)
    drawing.line(left, bottom, drawing.width - 8, bottom)
    return drawing.svg()


VariantPlot = Literal["bubble", "depths"]
VARIANT_PLOTS: dict[VariantPlot, Callable[[VariantDetail], str]] = {"bubble": bubble_plot, "depths": depth_plot}
