import random

import numpy as np

from bubblecall.engine.lowlevel.bases import MATE_END, READ_END
from bubblecall.engine.reads.kinds.leads import Leads
from bubblecall.engine.runtime.stored_reads import SPARE_CODES
from tests import simulate
from tests.simulate import reverse_complement


def cut(leads, molecules):
    codes = []
    for mates in molecules:
        for number, read in enumerate(mates, 1):
            codes += [*(120 + "ACGT".index(base) for base in read), READ_END if number == len(mates) else MATE_END]
    block = np.array(codes + [READ_END] * SPARE_CODES, np.uint8)
    kept = block[: leads.cut(block, len(codes))].tolist()
    text = "".join({READ_END: "\n", MATE_END: " "}.get(code) or "ACGT"[code & 3] for code in kept)
    return [tuple(line.split(" ")) for line in text.split("\n")[:-1]]


def lead(rng, lengths):
    """No cut site can be found in it."""
    return "".join(rng.choices("AC", k=rng.choice(lengths)))


def test_mates_lose_their_own_leads_and_what_they_show_of_each_others():
    rng, molecules, expected = random.Random(1), [], []
    for _ in range(300):
        first, second = lead(rng, [4, 7]), lead(rng, [3, 5])
        fragment = "TGCAG" + simulate.genome(rng, rng.randint(20, 70)) + "ATTC"
        insert = first + fragment + reverse_complement(second)
        molecules.append((insert[:60], reverse_complement(insert)[:60]))
        expected.append((fragment[: 60 - len(first)], reverse_complement(fragment)[: 60 - len(second)]))
    assert cut(Leads.of(("TGCAG", "GAAT"), [[4, 7], [5, 3]], either_mate=False), molecules) == expected


def test_the_mate_with_the_cut_site_comes_first():
    rng = random.Random(2)
    pairs = [("TGCAGG" + simulate.genome(rng, 50), simulate.genome(rng, rng.randrange(60))) for _ in range(100)]
    molecules = [(lead(rng, [10]) + first, second)[:: rng.choice([1, -1])] for first, second in pairs]
    assert cut(Leads.of(("TGCAGG", ""), [[10], []], either_mate=True), molecules) == pairs


def test_a_single_read_loses_an_adapters_start_only_after_the_cut_site():
    start, leads = "CAGC" + "TTGACCATGGACTTACGG", Leads.of(("CWGC", ""), [[0], []], either_mate=False)
    ends = {"GCTGA": "GCTG", "GCAGAGA": "GCAG", "GCTG": "GCTG", "GCCGAG": "GCCGAG", "GCTGAC": "GCTGAC"}
    assert cut(leads, [(start + end,) for end in ends]) == [(start + end,) for end in ends.values()]


def test_reads_shorter_than_their_lead_become_empty():
    leads = Leads.of(("TGCAG", "CGG"), [[6], [4]], either_mate=False)
    assert cut(leads, [("",), ("ACG",), ("AC", ""), ("", "ACGTCGGA")]) == [("",), ("",), ("", ""), ("", "CGGA")]
