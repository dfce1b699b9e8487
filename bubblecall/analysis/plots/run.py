"""Plots that show whether a run was good."""

import numpy as np

from bubblecall.analysis.plots.svg import ACCENT, AMBER, INK, Drawing, Scale, x_axis, y_axis
from bubblecall.analysis.quality.histograms import Histogram
from bubblecall.analysis.quality.library import sorted_into_loci
from bubblecall.engine.model.errors import InputError
from bubblecall.engine.model.report import Report, SampleReport

WIDTH, HEIGHT = 400, 220
LEFT, RIGHT, TOP, BOTTOM = 56, WIDTH - 14, 24, HEIGHT - 42
LONGEST_INDEL = 20  # longer ones share the last bar
_DOUBTED = "#e8c58a"


def spectrum_of(report: Report, sample: int) -> str:
    if sorted_into_loci(report):
        raise InputError("there is no spectrum, as the k-mers of a RAD library are not counted")
    return spectrum_plot(report.samples[sample])


def spectrum_plot(sample: SampleReport) -> str:
    drawing = Drawing(WIDTH, HEIGHT, f"k-mer spectrum of {sample.name}, with the threshold at {sample.min_count}")
    counts = np.array(sample.spectrum[:-1], np.float64)  # the last item is not one count's
    occurrences = np.cumsum(counts * np.arange(len(counts)))
    bulk = np.searchsorted(occurrences, 0.98 * occurrences[-1]) if len(counts) else 0
    last = int(max(10, sample.min_count + 2, 2.2 * (sample.kmer_depth or 0) or bulk))
    shown = counts[1 : last + 1]
    # Errors make a spike at 1 that would flatten the genome's own peak, so the spike is cut off.
    rises = np.flatnonzero(np.diff(shown) > 0)
    peak = shown[rises[0] :].max() * 1.3 if sample.kmer_depth and len(rises) else shown.max(initial=0)
    x, y = Scale(0, last + 0.5, LEFT, RIGHT), Scale(0, max(peak, 1), BOTTOM, TOP)
    y_axis(drawing, y, LEFT, RIGHT, "Distinct k-mers")
    for first, stop, colour in ((1, sample.min_count, _DOUBTED), (sample.min_count, last + 1, ACCENT)):
        steps = [
            f"V{y(min(n, y.high)):.1f}H{x(seen + 0.5):.1f}" for seen, n in enumerate(shown, 1) if first <= seen < stop
        ]
        drawing.add("path", d=f"M{x(first - 0.5):.1f} {BOTTOM}{''.join(steps)}V{BOTTOM}z", fill=colour)
    threshold = x(sample.min_count - 0.5)
    drawing.line(threshold, TOP - 16, threshold, BOTTOM, INK, stroke_dasharray="4 3")
    offset, anchor = (5, "start") if threshold < RIGHT - 110 else (-5, "end")
    drawing.text(threshold + offset, TOP - 10, f"threshold {sample.min_count}", anchor)
    x_axis(drawing, x, BOTTOM, "Times seen", whole=True)
    return drawing.svg()


def histogram_plot(
    histogram: Histogram, measure: str, *, items: str = "Variants", kinds: tuple[str, str] = ("Pass", "Doubted")
) -> str:
    drawing = Drawing(WIDTH, HEIGHT, f"Histogram of {measure} over the {items.lower()}")
    edges = histogram.edges
    tallest = max(map(sum, zip(histogram.passed, histogram.doubted, strict=True)))
    x, y = Scale(0, edges[-1], LEFT, RIGHT), Scale(0, max(tallest, 1), BOTTOM, TOP)
    y_axis(drawing, y, LEFT, RIGHT, items)
    for low, high, passed, doubted in zip(edges, edges[1:], histogram.passed, histogram.doubted, strict=False):
        left, width = x(low) + 0.5, x(high) - x(low) - 1
        tip = f"{measure} from {low:g}: {passed:,} {kinds[0].lower()}, {doubted:,} {kinds[1].lower()}"
        drawing.box(left, y(passed), width, BOTTOM - y(passed), ACCENT, tip)
        drawing.box(left, y(passed + doubted), width, BOTTOM - y(doubted), AMBER, tip)
    if any(histogram.doubted):
        drawing.legend(LEFT, 9, [(kinds[0], ACCENT), (f"{kinds[1]} (on top)", AMBER)])
    x_axis(drawing, x, BOTTOM, measure)
    return drawing.svg()


def indel_size_plot(sizes: dict[int, int]) -> str:
    drawing = Drawing(WIDTH, HEIGHT, "Numbers of indels by length")
    counts = np.bincount(np.minimum([0, *sizes], LONGEST_INDEL), [0, *sizes.values()], minlength=11)
    x, y = Scale(0.4, len(counts) - 0.4, LEFT, RIGHT), Scale(0, max(counts.max(), 1), BOTTOM, TOP)
    y_axis(drawing, y, LEFT, RIGHT, "Indels")
    for size in np.flatnonzero(counts).tolist():
        left, top = x(size - 0.42), y(counts[size])
        drawing.box(left, top, x(size + 0.42) - left, BOTTOM - top, ACCENT, f"Length {size}: {counts[size]:,.0f}")
    pooled = f" (the last bar is {LONGEST_INDEL} or more)" if len(counts) > LONGEST_INDEL else ""
    x_axis(drawing, x, BOTTOM, f"Length in bases{pooled}", whole=True)
    return drawing.svg()
