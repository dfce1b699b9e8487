"""The variants around one. Bubbles each have a sequence of their own, but neighbouring ones share a flank."""

from collections.abc import Iterator

import numpy as np
from pydantic import BaseModel, Field

from bubblecall.analysis.browsing.variants import alleles_of, known_stretch, rows_near, variant_id
from bubblecall.analysis.results import words
from bubblecall.analysis.results.folder import Results
from bubblecall.engine.model.table import VariantTable

REACH = 1000  # bases
MOST = 20
_PROBE = 31  # bases at each end of a sequence, which are looked for in the others
_MOST_OVERLAPS = 10  # an end that more sequences hold is a repeat, and tells nothing about neighbours


class Neighbour(BaseModel):
    id: str
    distance: int = Field(description="In bases; negative to the left.")
    across_gap: bool = Field(description="Unread bases between mates lie in between, so the distance is not known.")
    alleles: list[str] = Field(description="As it is reported, which may be on the other strand.")
    phased_in: list[str] = Field(description="Samples whose reads link the two sites.")


def neighbours_of(results: Results, row: int) -> list[Neighbour]:
    """The nearest ones, from left to right."""
    table = results.table
    distances = {other: int(table.position[other] - table.position[row]) for other in rows_near(table, row, REACH)}
    distances |= dict(_on_other_sequences(results, row))
    near = [other for other, distance in distances.items() if other != row and abs(distance) <= REACH]
    nearest = sorted(near, key=lambda other: abs(distances[other]))[:MOST]
    return [_described(table, row, other, distances[other]) for other in sorted(nearest, key=distances.__getitem__)]


def _on_other_sequences(results: Results, row: int) -> Iterator[tuple[int, int]]:
    """Rows and their distances."""
    table, starts = results.table, results.table.sequence_starts
    own, position = int(table.sequence[row]), int(table.position[row])
    letters = table.sequence_text[starts[own] : starts[own + 1]]
    for at in {0, len(letters) - _PROBE}:
        if len(letters) < _PROBE or abs(at - position) > REACH:
            continue
        probe = letters[at : at + _PROBE]
        hits = words.locate(table.sequence_text, results.word_index, probe.tobytes().decode(), thorough=False)
        overlapping = set((np.searchsorted(starts, hits, "right") - 1).tolist()) - {own}
        for sequence in overlapping if len(overlapping) <= _MOST_OVERLAPS else ():
            text = table.sequence_text[starts[sequence] : starts[sequence + 1]].tobytes()
            forward, reverse = text.find(probe.tobytes()), text.find(words.reverse_complement(probe).tobytes())
            for other in range(*np.searchsorted(table.sequence, np.array([sequence, sequence + 1], np.int32))):
                if forward >= 0:
                    yield other, at + int(table.position[other]) - forward - position
                elif reverse >= 0:
                    yield other, at + reverse + _PROBE - 1 - int(table.position[other]) - position


def _described(table: VariantTable, row: int, other: int, distance: int) -> Neighbour:
    linked = (table.phase_set[row] > 0) & (table.phase_set[row] == table.phase_set[other])
    linked &= table.sequence[row] == table.sequence[other]
    start, stop = known_stretch(table, row, REACH)
    return Neighbour(
        id=variant_id(table, other),
        distance=distance,
        across_gap=bool(table.sequence[row] == table.sequence[other] and not start <= table.position[other] < stop),
        alleles=alleles_of(table, other),
        phased_in=[sample for sample, is_linked in zip(table.header.samples, linked, strict=True) if is_linked],
    )
