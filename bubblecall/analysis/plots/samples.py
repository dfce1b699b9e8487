"""Plots of how alike the samples are."""

from collections import defaultdict
from itertools import groupby

import numpy as np

from bubblecall.analysis.groups.separation import Labels
from bubblecall.analysis.plots.svg import (
    INK,
    MUTED,
    Drawing,
    Scale,
    label_width,
    round_step,
    series_colour,
    short_number,
    shortened,
    x_axis,
    y_axis,
)
from bubblecall.analysis.relatedness.distances import Relatedness
from bubblecall.engine.lowlevel.arrays import Array

_WIDTH = 560
_SHADES = ["#f3fafa", "#d9efee", "#b9e0df", "#94cecd", "#6cb8b9", "#479fa3", "#23797e", "#0b6b6f", "#084f52", "#05383b"]
_FIRST_DARK_SHADE = 6
_UNKNOWN = "#c9c2b8"
_MOST_NUMBERED = 10  # samples in a heat map that prints its values
_MOST_NAMED = 16  # samples in a scatter plot that prints their names


def heat_map(found: Relatedness, labels: Labels) -> str:
    """In the order of the tree, so that clusters form blocks. A strip on the right shows each row's group."""
    order = [found.placeable[leaf] for leaf in found.tree.leaves] if found.tree else []
    order += sorted(set(range(len(found.samples))) - set(order))
    names, grid, groups = [found.samples[column] for column in order], np.ix_(order, order), _groups(found, labels)
    cell = int(np.clip(450 // len(names), 4, 90))
    size, side = min(12, cell), cell * len(names)
    left = round(label_width(names) * size / 12 + 12)
    upright = label_width(names) < cell - 2
    top = 24 if upright else left
    width = max(left + side + 20, _WIDTH)
    drawing = Drawing(width, top + side + 52 + _key_height(groups), "Heat map of SNP distances between samples")
    distances = found.distances[grid]
    greatest = float(np.nan_to_num(distances).max()) or 1
    shades = np.nan_to_num(np.minimum(distances / greatest * len(_SHADES), len(_SHADES) - 1), nan=-1).astype(int)
    _paint(drawing, shades, left, top, cell)
    for number, name in enumerate(names):
        along = (number + 0.5) * cell
        drawing.text(left - 6, top + along, shortened(name), "end", font_size=size)
        if upright:
            drawing.text(left + along, top - 12, shortened(name), "middle", font_size=size)
        else:
            drawing.text(left + along, top - 6, shortened(name), turn=90, font_size=size)
        if name in labels:
            colour = series_colour(groups.index(labels[name]))
            drawing.box(left + side + 4, top + number * cell, 12, cell, colour, labels[name])
    if len(names) <= _MOST_NUMBERED:
        for (row, column), shade in np.ndenumerate(shades):
            x, y, pair = left + (column + 0.5) * cell, top + (row + 0.5) * cell, (order[row], order[column])
            colour, count = "#fff" if shade >= _FIRST_DARK_SHADE else INK, found.differences[pair]
            words = short_number(count) if count >= 10 ** (cell // 12) else f"{count:,.1f}".removesuffix(".0")
            drawing.text(x, y - 6 * (cell > 60), words if shade >= 0 else "none", "middle", fill=colour)
            if cell > 60:
                drawing.text(x, y + 9, f"of {found.compared[pair]:,}", "middle", fill=colour, font_size=10)
    key = top + side + 14
    for number, colour in enumerate(_SHADES):
        drawing.box(left + 14 * number, key, 14, 12, colour)
    drawing.text(left, key + 24, "0", fill=MUTED)
    drawing.text(left + 140, key + 24, f"{greatest:.3g}", "end", fill=MUTED)
    drawing.text(left + 148, key + 6, "differences per SNP compared", fill=MUTED)
    _key(drawing, key + 46, groups)
    return drawing.svg()


def _paint(drawing: Drawing, shades: Array, left: int, top: int, cell: int) -> None:
    """One path per shade keeps the file small with hundreds of samples."""
    paths = defaultdict(list)
    for row, row_shades in enumerate(shades.tolist()):
        x = left
        for shade, run in groupby(row_shades):
            width = cell * len(list(run))
            paths[shade].append(f"M{x} {top + row * cell}h{width}v{cell}h-{width}z")
            x += width
    for shade, pieces in paths.items():
        drawing.add("path", d="".join(pieces), fill=[*_SHADES, _UNKNOWN][shade], shape_rendering="crispEdges")


def tree_plot(found: Relatedness, labels: Labels) -> str:
    tree, names = found.tree, [found.samples[column] for column in found.placeable]
    if tree is None:
        return _notice("A tree needs two samples with SNPs in common.")
    groups, step = _groups(found, labels), float(np.clip(400 / len(names), 14, 44))
    depths = {tree.nodes[0]: 0.0}
    for node in tree.nodes:
        depths.update({child: depths[node] + tree.lengths[child] for child in tree.children[node]})
    x = Scale(0, max(depths.values()) or 1, 10, _WIDTH - 24 - label_width(names))
    y = {leaf: (number + 0.5) * step for number, leaf in enumerate(tree.leaves)}
    bottom = step * len(names) + 14
    drawing = Drawing(_WIDTH, bottom + 16 + _key_height(groups), "Neighbour-joining tree of the samples")
    branches = []
    for node in reversed(tree.nodes):
        if children := tree.children[node]:
            y[node] = (y[children[0]] + y[children[-1]]) / 2
            branches += [f"M{x(depths[node]):.1f} {y[node]:.1f}V{y[c]:.1f}H{x(depths[c]):.1f}" for c in children]
    drawing.add("path", d="".join(branches), fill="none", stroke=INK, stroke_width=1.3)
    for leaf in tree.leaves:
        if names[leaf] in labels:
            drawing.symbol(x(depths[leaf]), y[leaf], groups.index(labels[names[leaf]]), labels[names[leaf]])
        drawing.text(x(depths[leaf]) + 10, y[leaf], shortened(names[leaf]))
    unit = round_step(x.high / 5)
    drawing.line(x(0), bottom, x(unit), bottom, INK, stroke_width=1.3)
    drawing.text(x(unit) + 8, bottom, f"{unit:g} differences per SNP compared", fill=MUTED)
    _key(drawing, bottom + 26, groups)
    return drawing.svg()


def pca_plot(found: Relatedness, labels: Labels) -> str:
    coordinates, explained = found.principal_components
    if len(explained) < 2:
        return _notice("Principal components need three samples that differ.")
    groups, left, right, top, bottom = _groups(found, labels), 56, _WIDTH - 12, 10, 350
    drawing = Drawing(_WIDTH, bottom + 46 + _key_height(groups), "The samples on their first two principal components")
    low, high = coordinates.min(axis=0), coordinates.max(axis=0)
    margins = np.maximum(0.12 * (high - low), 0.01 * (high - low)[0])
    x = Scale(low[0] - margins[0], high[0] + margins[0], left, right)
    y = Scale(low[1] - margins[1], high[1] + margins[1], bottom, top)
    y_axis(drawing, y, left, right, f"PC2 ({explained[1]:.0%} of the variance)", whole=False)
    x_axis(drawing, x, bottom, f"PC1 ({explained[0]:.0%} of the variance)")
    written: list[tuple[float, float]] = []
    for name, (first, second) in zip(found.samples, coordinates[:, :2].tolist(), strict=True):
        across, down = x(first), y(second)
        if name in labels:
            drawing.symbol(across, down, groups.index(labels[name]), f"{name} ({labels[name]})")
        else:
            drawing.add("circle", tip=name, cx=across, cy=down, r=4, fill="none", stroke=INK, stroke_width=1.3)
        covers_another = any(abs(across - a) < label_width([name]) + 12 and abs(down - d) < 13 for a, d in written)
        if len(found.samples) <= _MOST_NAMED and not covers_another:
            offset, anchor = (10, "start") if across < (left + right) / 2 else (-10, "end")
            drawing.text(across + offset, down, shortened(name), anchor)
            written.append((across, down))
    _key(drawing, bottom + 56, groups)
    return drawing.svg()


def _groups(found: Relatedness, labels: Labels) -> list[str]:
    return list(dict.fromkeys(labels[name] for name in found.samples if name in labels))


def _key_columns(groups: list[str]) -> int:
    return int(_WIDTH // (label_width(groups) + 36))


def _key_height(groups: list[str]) -> int:
    return 20 * -(-len(groups) // _key_columns(groups))


def _key(drawing: Drawing, top: float, groups: list[str]) -> None:
    for number, group in enumerate(groups):
        row, column = divmod(number, _key_columns(groups))
        x, y = 16 + column * (label_width(groups) + 36), top + 20 * row
        drawing.symbol(x, y, number)
        drawing.text(x + 11, y, shortened(group))


def _notice(words: str) -> str:
    drawing = Drawing(_WIDTH, 60, words)
    drawing.text(_WIDTH / 2, 30, words, "middle", fill=MUTED, font_size=14)
    return drawing.svg()
