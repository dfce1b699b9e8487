"""Seeded genomes and reads, as plain strings."""

COMPLEMENT = str.maketrans("ACGTacgt", "TGCAtgca")


def reverse_complement(sequence):
    return sequence.translate(COMPLEMENT)[::-1]


def canonical(sequence):
    return min(sequence, reverse_complement(sequence))


def genome(rng, length, weights=None):
    return "".join(rng.choices("ACGT", weights, k=length))


def other_base(rng, base):
    return rng.choice([b for b in "ACGT" if b != base])


def with_variants(sequence, variants):
    """Apply (position, ref, alt) triples that do not overlap."""
    for position, ref, alt in sorted(variants, reverse=True):
        assert sequence[position : position + len(ref)] == ref
        sequence = sequence[:position] + alt + sequence[position + len(ref) :]
    return sequence


def with_errors(rng, read, rate):
    bases = list(read)
    at = int(rng.expovariate(rate)) if rate else len(bases)
    while at < len(bases):
        bases[at] = other_base(rng, bases[at])
        at += 1 + int(rng.expovariate(rate))
    return "".join(bases)


def reads(rng, haplotypes, depth, length=100, error_rate=0.0):
    """Single reads from both strands, `depth` in all over the haplotypes."""
    found = []
    for haplotype in haplotypes:
        for _ in range(round(len(haplotype) * depth / length / len(haplotypes))):
            start = rng.randrange(len(haplotype) - length + 1)
            read = with_errors(rng, haplotype[start : start + length], error_rate)
            found.append(reverse_complement(read) if rng.random() < 0.5 else read)
    return found


def write_fastq(path, sequences, quality="I"):
    path.write_text("".join(f"@r{i}\n{s}\n+\n{quality * len(s)}\n" for i, s in enumerate(sequences)))
    return path


def write_fasta(path, sequences):
    path.write_text("".join(f">r{i}\n{s}\n" for i, s in enumerate(sequences)))
    return path
