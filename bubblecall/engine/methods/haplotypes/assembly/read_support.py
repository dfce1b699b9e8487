"""Choosing a walk's next arc by the reads that agree with the most of what it has walked.

In a repeat, those are the reads of the walk's own copy. The *context* holds a trie node for each recent
step, oldest first: the reads that start on that step's arc and have followed the walk since. Where copies are
alike for longer than a read, mates choose.
"""

from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.graph.unitigs import NO_ARC, Graph, arc_kmers, first_successor, forks, next_sibling
from bubblecall.engine.lowlevel.arrays import F64, I32, I64, Bools
from bubblecall.engine.lowlevel.jit import i64, step
from bubblecall.engine.methods.haplotypes.assembly.mate_links import (
    MateLinks,
    is_repeat,
    linking_pairs,
    pass_arc,
    room_for_flanks,
)
from bubblecall.engine.methods.haplotypes.assembly.trie import NO_NODE, READS, child_by, prefetch_children
from bubblecall.engine.methods.haplotypes.segments import MAX_SEGMENT

_ENOUGH_READS = 5
_EXPECTED_READS = 2
_DECAY = 0.7  # a read's vote is worth this much less for every read that knows more of the walk
_RARE_COVERAGE = 0.25  # of a single copy's; such an arc may be an error, which one or two reads do not settle
_ERROR_COVERAGE = 0.02  # of a single copy's and of a sibling's; only very deep reads make such an arc solid
_LEAST_PAIRS = 2
_PAIRS_LEAD = 4  # times those for the reads' choice, for mates to overrule it
_KNOWING_READS = 0.5  # of a single copy's coverage: the reads that know most of the walk, of which one must agree


class ReadSupport(NamedTuple):
    nodes: I32  # of the trie
    landmarks: Bools
    links: MateLinks
    share: float  # of the reads that are in it
    single_copy: float
    context: I64  # item 0 is its length
    flanks: I64
    choices: I64
    votes: F64

    @classmethod
    def of(cls, nodes: I32, landmarks: Bools, links: MateLinks, share: float, single_copy: float) -> "ReadSupport":
        return cls(
            nodes,
            landmarks,
            links,
            share,
            single_copy,
            np.zeros(MAX_SEGMENT + 2, np.int64),
            room_for_flanks(),
            np.empty(4, np.int64),
            np.empty(4),
        )

    def for_another_thread(self) -> "ReadSupport":
        return self.of(self.nodes, self.landmarks, self.links, self.share, self.single_copy)


@step
def forget_steps(support: ReadSupport) -> None:
    support.context[0] = support.flanks[0, 0] = 0


@step
def is_led_by_mates(support: ReadSupport, arc: int) -> Any:
    """Whether they show that the walk's own flanks go on to this arc of a repeat."""
    return is_repeat(support.links, arc) and linking_pairs(support.links, support.flanks, arc) >= _LEAST_PAIRS


@step
def take_arc(graph: Graph, support: ReadSupport, arc: int) -> None:
    pass_arc(support.links, support.flanks, arc, arc_kmers(graph, arc))
    kept = 0
    for i in range(1, support.context[0] + 1):
        child = child_by(support.nodes, support.context[i], arc)
        support.context[kept + 1] = child
        kept += child != NO_NODE
    support.context[0], support.context[kept + 1] = kept + 1, arc
    for i in range(1, kept + 2):
        prefetch_children(support.nodes, support.context[i])


@step
def _list_choices(graph: Graph, support: ReadSupport, arc: int) -> int:
    """The successors, best covered first. Short dead ends and sure errors are left out if there is another way."""
    count = 0
    for with_tips in range(2):
        successor = first_successor(graph, arc) if count == 0 else NO_ARC
        while successor != NO_ARC:
            if with_tips or first_successor(graph, successor) != NO_ARC or arc_kmers(graph, successor) > 2 * graph.k:
                place = count
                while place and graph.coverage[support.choices[place - 1] >> 1] < graph.coverage[successor >> 1]:
                    support.choices[place], place = support.choices[place - 1], place - 1
                support.choices[place], support.votes[count], count = successor, 0.0, count + 1
            successor = next_sibling(graph, successor)
    least = _ERROR_COVERAGE * min(support.single_copy, graph.coverage[support.choices[0] >> 1]) if count else 0.0
    while count > 1 and graph.coverage[support.choices[count - 1] >> 1] < least:
        count -= 1
    return count


@step
def _reads_for(support: ReadSupport, node: int, choice: int) -> Any:
    child = child_by(support.nodes, node, support.choices[choice])
    return 0 if child == NO_NODE else i64(support.nodes[child, READS])


@step
def _leader(support: ReadSupport, count: int) -> tuple[int, bool]:
    """The choice with the most votes, and whether it alone has that many."""
    leader, alone = 0, True
    for choice in range(1, count):
        if support.votes[choice] >= support.votes[leader]:
            alone = support.votes[choice] > support.votes[leader]
            leader = choice if alone else leader
    return leader, alone


@step
def _reads_allow(support: ReadSupport, count: int, choice: int) -> Any:
    """Mates may also lie in another copy nearby, whose arcs no read that knows the walk goes on to."""
    heard = 0
    for i in range(1, support.context[0] + 1):
        if heard > max(_KNOWING_READS * support.single_copy * support.share, _ENOUGH_READS):
            return False
        if _reads_for(support, support.context[i], choice):
            return True
        for other in range(count):
            heard += _reads_for(support, support.context[i], other)
    return False


@step
def _choice_of_mates(support: ReadSupport, count: int, of_reads: int) -> int:
    best, most, for_reads = of_reads, 0, 0
    for choice in range(count):
        pairs = linking_pairs(support.links, support.flanks, support.choices[choice])
        best, most = (choice, pairs) if pairs > most else (best, most)
        for_reads = pairs if choice == of_reads else for_reads
    overrule = most >= max(_LEAST_PAIRS, _PAIRS_LEAD * for_reads)
    return best if overrule and _reads_allow(support, count, best) else of_reads


@step
def next_arc(graph: Graph, support: ReadSupport, arc: int) -> Any:
    """After `arc`, which `support` has taken. NO_ARC at a dead end."""
    count, heard = _list_choices(graph, support, arc), 0
    if count == 0 or (count == 1 and not forks(graph, support.choices[0] ^ 1)):
        return support.choices[0] if count else NO_ARC
    for i in range(1, support.context[0] + 1):
        reads = 0
        for choice in range(count):
            reads += _reads_for(support, support.context[i], choice)
        leader, alone = _leader(support, count)
        trusted = heard > 2 or graph.coverage[support.choices[leader] >> 1] >= _RARE_COVERAGE * support.single_copy
        # Reads that start later may come from other copies of a repeat, and must not swamp those that know.
        if heard and alone and trusted and heard + reads > _ENOUGH_READS:
            break
        for choice in range(count):
            support.votes[choice] += _reads_for(support, support.context[i], choice) * _DECAY ** min(heard, 20)
        heard += reads
    # Where the reads end, the last k-1 bases may lead on by chance, or into another copy of a repeat.
    # A rare arc is let through: it is likely an error, whose walk must merge to be known for one.
    least = max(_EXPECTED_READS / support.share, _RARE_COVERAGE * support.single_copy)
    unsupported = not heard and support.landmarks[arc >> 1] and graph.coverage[arc >> 1] >= least
    choice = _leader(support, count)[0]
    if count > 1 and is_repeat(support.links, arc):
        choice = _choice_of_mates(support, count, choice)
    return NO_ARC if unsupported else support.choices[choice]
