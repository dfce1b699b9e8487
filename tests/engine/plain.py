"""The method in plain, slow Python, on strings. The kernels must agree with it."""

import re
from collections import Counter
from itertools import combinations, islice

from tests.simulate import canonical, reverse_complement


def count_kmers(reads, k):
    runs = (run for read in reads for run in re.split("[^ACGT]", read))
    return Counter(canonical(run[at : at + k]) for run in runs for at in range(len(run) - k + 1))


def solid_kmers(samples, k, min_counts, max_count=2**31):
    counted = zip((count_kmers(reads, k) for reads in samples), min_counts, strict=True)
    return {kmer for counts, least in counted for kmer, count in counts.items() if least <= count <= max_count}


class Graph:
    def __init__(self, kmers):
        self.nodes = set(kmers) | set(map(reverse_complement, kmers))
        self.k = len(next(iter(kmers)))

    def after(self, path):
        """The bases that extend a path to the right."""
        return {base for base in "ACGT" if path[1 - self.k :] + base in self.nodes}

    def before(self, path):
        """The bases that extend a path's last k-mer to the left."""
        return {base for base in "ACGT" if base + path[-self.k : -1] in self.nodes}

    def branches(self, path):
        return len(self.after(path)) > 1 or len(self.before(path)) > 1


def bubbles(graph, branching=0, max_snps=3, max_indel=100, max_ambiguity=20, max_symmetrical=None):
    """Each as its two paths in sorted order."""
    crossroads = 0 if branching < 2 else 10**9 if max_symmetrical is None else max_symmetrical
    found = []
    for stem in {node[1:] for node in graph.nodes}:
        for one, other in combinations([stem + base for base in sorted(graph.after(stem))], 2):
            if max_snps:
                found += islice(_walk(graph, one, other, branching, max_snps - 1, crossroads), 1)
            indels = islice(_indels(graph, one, other, branching, max_indel, crossroads), 1)
            found += [pair for pair in indels if 2 * graph.k - 2 - len(pair[1]) <= max_ambiguity]
    return sorted(sorted(pair) for pair in found if min(pair) <= min(map(reverse_complement, pair)))


def _indels(graph, one, other, branching, max_indel, crossroads):
    pairs = [(one, other), (other, one)]
    for _ in range(max_indel):
        pairs = [
            (ahead + base, still)
            for ahead, still in pairs
            if branching or not graph.branches(ahead)
            for base in sorted(graph.after(ahead))
        ]
        for ahead, still in pairs:
            if ahead[-1] == still[-1] and ahead[-graph.k :] != still:
                yield from _walk(graph, ahead, still, branching, 0, crossroads)


def _walk(graph, one, other, branching, snps_left, crossroads_left):
    if branching == 0 and (graph.branches(one) or graph.branches(other)):
        return
    shared = graph.after(one) & graph.after(other)
    crossroads_left -= len(shared) > 1 or len(graph.before(one) & graph.before(other)) > 1
    if crossroads_left < 0:
        return
    if shared and one[1 - graph.k :] == other[1 - graph.k :]:
        yield one, other
    elif shared:
        for base in sorted(shared, reverse=True):
            yield from _walk(graph, one + base, other + base, branching, snps_left, crossroads_left)
    elif snps_left:
        for a in sorted(graph.after(one), reverse=True):
            for b in sorted(graph.after(other), reverse=True):
                yield from _walk(graph, one + a, other + b, branching, snps_left - 1, crossroads_left)


def map_read(read, qualities, path, sites, k, max_mismatches):
    """The k-mers of the path that the read's best placement spans, and its qualities at the sites; or None."""
    placements = []
    for strand, text in enumerate([path, reverse_complement(path)]):
        fixed = {len(path) - 1 - site if strand else site for site in sites}
        for shift in range(k - len(read), len(path) - k + 1):
            first, stop = max(shift, 0), min(shift + len(read), len(path))
            wrong = {at for at in range(first, stop) if read[at - shift] != text[at]}
            if stop - first >= k and len(wrong) <= max_mismatches and not wrong & fixed:
                seen = [qualities[at - shift] for at in fixed if first <= at < stop]
                first, stop = (len(path) - stop, len(path) - first) if strand else (first, stop)
                placements.append(((first - stop, strand, shift), range(first, stop - k + 1), seen))
    return min(placements, key=lambda placement: placement[0])[1:] if placements else None
