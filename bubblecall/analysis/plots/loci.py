"""Plots of the loci of a RAD library."""

from collections.abc import Callable

import numpy as np

from bubblecall.analysis.plots.run import BOTTOM, HEIGHT, LEFT, RIGHT, TOP, WIDTH, histogram_plot
from bubblecall.analysis.plots.svg import ACCENT, INK, Drawing, Scale, series_colour, x_axis, y_axis
from bubblecall.analysis.quality.loci import LociSummary


def locus_depth_plot(loci: LociSummary) -> str:
    return histogram_plot(loci.depth, "Depth", items="Loci", kinds=("Kept", "Paralogous"))


def sharing_plot(loci: LociSummary) -> str:
    drawing = Drawing(WIDTH, HEIGHT, "Numbers of loci by how many samples have them")
    counts = loci.by_samples
    x, y = Scale(0.4, len(counts) - 0.4, LEFT, RIGHT), Scale(0, max(1, *counts[1:]), BOTTOM, TOP)
    y_axis(drawing, y, LEFT, RIGHT, "Loci")
    for samples, count in enumerate(counts[1:], 1):
        left, tip = x(samples - 0.42), f"In {samples} of the samples: {count:,}"
        drawing.box(left, y(count), x(samples + 0.42) - left, BOTTOM - y(count), ACCENT, tip)
    for percent in (50, 80) if len(counts) > 5 else ():  # with fewer samples, the two lines may fall together
        least = -(-percent * (len(counts) - 1) // 100)
        drawing.line(x(least - 0.5), TOP - 16, x(least - 0.5), BOTTOM, INK, stroke_dasharray="4 3")
        drawing.text(x(least - 0.5) + 5, TOP - 10, f"{percent}%")
    x_axis(drawing, x, BOTTOM, "Samples that have the locus", whole=True)
    return drawing.svg()


def snp_position_plot(loci: LociSummary) -> str:
    drawing = Drawing(WIDTH, HEIGHT, "Numbers of SNPs by their position in the read")
    mates = {"First mates": loci.snp_positions.first_mates, "Second mates": loci.snp_positions.second_mates}
    x = Scale(0, max(10, *map(len, mates.values())) + 1, LEFT, RIGHT)
    y = Scale(0, max(np.max(counts, initial=1) for counts in mates.values()), BOTTOM, TOP)
    y_axis(drawing, y, LEFT, RIGHT, "SNPs")
    for mate, counts in enumerate(mates.values()):
        if counts:
            steps = "".join(f"V{y(count):.1f}H{x(base + 0.5):.1f}" for base, count in enumerate(counts, 1))
            path = f"M{x(0.5):.1f} {BOTTOM}{steps}V{BOTTOM}"
            drawing.add("path", d=path, fill="none", stroke=series_colour(mate), stroke_width=1.3)
    if loci.snp_positions.second_mates:
        drawing.legend(LEFT, 9, [(name, series_colour(mate)) for mate, name in enumerate(mates)])
    x_axis(drawing, x, BOTTOM, "Position in the read", whole=True)
    return drawing.svg()


LOCI_PLOTS: dict[str, Callable[[LociSummary], str]] = {
    "locus-sharing.svg": sharing_plot,
    "locus-depth.svg": locus_depth_plot,
    "snp-positions.svg": snp_position_plot,
}
