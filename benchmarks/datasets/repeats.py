"""Tandem repeats, which change length both between generations and in PCR."""

import re
from typing import NamedTuple

_LEAST_COPIES = {1: 7, 2: 5, 3: 5, 4: 5}  # by the unit's length


class Repeat(NamedTuple):
    start: int
    unit: int  # its length
    copies: int

    @property
    def stop(self) -> int:
        return self.start + self.unit * self.copies


def tandem_repeats(bases: str) -> list[Repeat]:
    """In order. Each is listed under its shortest unit."""
    repeats = []
    for unit, least in _LEAST_COPIES.items():
        pattern, resume = re.compile(rf"(.{{{unit}}})\1{{{least - 1},}}"), 0
        while match := pattern.search(bases, resume):
            resume = match.end() - unit + 1  # neighbours can share less than a unit
            is_shortest = (match[1] * 2).find(match[1], 1) == unit
            if is_shortest:
                repeats.append(Repeat(match.start(), unit, len(match[0]) // unit))
    return sorted(repeats)
