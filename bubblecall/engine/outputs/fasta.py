"""variants.fa: two paths per bubble, or per site and ALT, with DiscoSnp++'s headers."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, Array, ranges
from bubblecall.engine.model.table import MISSING, NO_COPY, VariantTable
from bubblecall.engine.outputs.likelihoods import of_alleles
from bubblecall.engine.outputs.mapped import TextReader, gather
from bubblecall.engine.outputs.sites import (
    WHOLE,
    Share,
    Sites,
    alike,
    batches,
    chunked,
    has_genotypes,
    ragged_text,
    selected,
)
from bubblecall.engine.outputs.text import Text, across, either, floats, integers, join, lines
from bubblecall.engine.outputs.vcf import genotype_text, likelihood_text

# What a pair needs of its site: REF, ALT, how far the ALT slides, and the ends of the two headers.
_Pair = tuple[bytes, bytes, int, bytes, bytes]


def write_fasta(table: VariantTable, path: Path) -> None:
    with path.open("wb") as file:
        file.writelines(fasta_chunks(table))


def fasta_chunks(table: VariantTable, rows: Array | None = None, share: Share = WHOLE) -> Iterator[bytes]:
    """The PASS calls among the chosen rows, or among all, best first. One close SNP brings its whole bubble."""
    text = TextReader(table.sequence_text)
    leaders, sizes = ranked_bubbles(table, selected(table, rows))
    for batch in batches(table, share.of(np.arange(len(leaders)))):
        yield from chunked(_records(table, leaders[batch], sizes[batch], text))


def ranked_bubbles(table: VariantTable, rows: I64) -> tuple[I64, I64]:
    """The first row and the number of rows of each bubble."""
    starts = np.append(np.flatnonzero(np.asarray(table.part) <= 1), len(table))
    chosen = np.zeros(len(starts), bool)
    chosen[np.searchsorted(starts, rows[gather(table.filters, rows) == 0], "right") - 1] = True
    bubbles = np.flatnonzero(chosen)
    leaders = starts[bubbles]
    order = np.lexsort((gather(table.number, leaders), -gather(table.qual, leaders), -gather(table.phi, leaders)))
    return leaders[order], np.diff(starts)[bubbles[order]]


def _records(table: VariantTable, rows: I64, sizes: I64, text: TextReader) -> Iterator[bytes]:
    pairs: list[list[_Pair]] = [[] for _ in rows]
    for members, sites in alike(table, rows):
        for allele in range(1, sites.alleles.shape[1]):
            for member, pair in zip(members.tolist(), _pairs(sites, allele), strict=True):
                pairs[member].append(pair)
    core, flanks = gather(table.core, rows), gather(table.flanks, rows)
    start = gather(table.sequence_starts, gather(table.sequence, rows)) + core[:, 0] - flanks[:, 0]
    length = core[:, 1] - core[:, 0]
    stop = start + flanks.sum(axis=1) + length
    columns = [gather(table.number, rows), start, stop, flanks[:, 0], length, gather(table.position, rows) - core[:, 0]]
    complexities = either(gather(table.low_complexity, rows), b"low", b"high").tolist()
    places: list[list[int]] = np.column_stack(columns).tolist()
    for (number, begin, end, left, size, at), complexity, others, site_pairs in zip(
        places, complexities, _close_snps(table, rows, sizes), pairs, strict=True
    ):
        whole = text.read(begin, end)
        before, path, after = whole[:left].lower(), whole[left : left + size], whole[left + size :].lower()
        for ref, alt, repeat, higher_tail, lower_tail in site_pairs:
            if at >= 0:
                other = path[:at] + alt + path[at + len(ref) :]
            else:  # an indel that slides further than k starts to the left of its bubble
                other = (alt + text.read(begin + left + at + len(ref), begin + left + size))[-at:]
            for position, base in others:
                other = other[:position] + base + other[position + 1 :]
            higher, lower = (other, path) if len(ref) > len(alt) else (path, other)
            if len(ref) != len(alt):
                kind, fields = b"INDEL", [b"P_1:%d_%d_%d" % (at + 1 + repeat, abs(len(ref) - len(alt)), repeat)]
            elif len(ref) == 1 and not others:
                kind, fields = b"SNP", [b"P_1:%d_%s/%s" % (at, ref, alt)]
            else:
                kind, fields = b"SNP", _snp_fields(higher, lower)
            name = b"_path_%d|%s|%s|nb_pol_%d" % (number, b",".join(fields), complexity, len(fields))
            yield b"".join((b">", kind, b"_higher", name, higher_tail, b"\n", before, higher, after, b"\n"))
            yield b"".join((b">", kind, b"_lower", name, lower_tail, b"\n", before, lower, after, b"\n"))


def _snp_fields(higher: bytes, lower: bytes) -> list[bytes]:
    differing = [(at, *bases) for at, bases in enumerate(zip(higher, lower, strict=True)) if bases[0] != bases[1]]
    return [b"P_%d:%d_%c/%c" % (number, *snp) for number, snp in enumerate(differing, 1)]


def _close_snps(table: VariantTable, rows: I64, sizes: I64) -> list[list[tuple[int, bytes]]]:
    """Per bubble, the position in the core and the ALT of each SNP after the first."""
    later = ranges(rows + 1, sizes - 1)
    positions = gather(table.position, later) - gather(table.core, later)[:, 0]
    bases = ragged_text(table.allele_text, table.allele_starts, gather(table.first_allele, later) + 1)
    found: list[list[tuple[int, bytes]]] = [[] for _ in rows]
    owners = np.repeat(np.arange(len(rows)), sizes - 1)
    for owner, position, base in zip(owners.tolist(), positions.tolist(), bases.tolist(), strict=True):
        found[owner].append((position, base))
    return found


def _pairs(sites: Sites, alt: int) -> Iterator[_Pair]:
    lengths = np.strings.str_len(sites.alleles)
    higher = np.where(lengths[:, 0] > lengths[:, alt], alt, 0)
    lower = alt - higher
    flanks = _flank_fields(sites)
    shared = join(_genotype_fields(sites, higher, lower), b"|rank_", floats(sites.column("phi"), b"%.5g"))
    tails = [lines(flanks, *_read_fields(sites, allele), shared) for allele in (higher, lower)]
    repeats = gather(sites.table.repeat, gather(sites.table.first_allele, sites.rows) + alt)
    refs, alts = sites.alleles[:, 0].tolist(), sites.alleles[:, alt].tolist()
    return zip(refs, alts, repeats.tolist(), tails[0], tails[1], strict=True)


def _flank_fields(sites: Sites) -> Text:
    def pair(kind: bytes, lengths: Array) -> Text:
        left, right = integers(lengths).T
        return join(b"|left_%s_length_" % kind, left, b"|right_%s_length_" % kind, right)

    unitigs, contigs = pair(b"unitig", sites.column("unitig_lengths")), sites.column("contig_lengths")
    built = contigs[:, 0] != MISSING
    return join(unitigs, either(built, pair(b"contig", contigs))) if built.any() else unitigs


def _per_sample(letter: bytes, *parts: Text | bytes) -> Text:
    """|C1_..|C2_.. and the like."""
    samples = next(part.shape[1] for part in parts if not isinstance(part, bytes))
    return across(join(b"|" + letter, integers(np.arange(1, samples + 1)), b"_", *parts))


def _read_fields(sites: Sites, allele: Array) -> tuple[Text, Text]:
    site = np.arange(len(allele))
    return _per_sample(b"C", integers(sites.depth[site, allele])), _per_sample(
        b"Q", integers(sites.quality[site, allele])
    )


def _genotype_fields(sites: Sites, higher: Array, lower: Array) -> Text | bytes:
    """With the higher path as allele 0. A genotype that holds a third allele is missing from this pair."""
    header = sites.table.header
    if not has_genotypes(header).any():
        return b""
    ploidies, copies = np.array(header.ploidies, np.int8), range(header.width)
    on_higher, on_lower = (
        sum((sites.genotypes[..., copy] == allele[:, None]).view(np.int8) for copy in copies)
        for allele in (higher, lower)
    )
    known = np.equal(on_higher + on_lower, ploidies)
    genotypes = np.empty_like(sites.genotypes)
    for copy in copies:
        genotypes[..., copy] = np.where(copy < ploidies, np.where(known, copy >= on_higher, MISSING), NO_COPY)
    likelihoods = of_alleles(header, sites.likelihoods, np.column_stack([higher, lower]))
    scores = likelihood_text(np.where(known[:, None], likelihoods, MISSING), 2, header.ploidies, normalised=False)
    return _per_sample(b"G", genotype_text(genotypes), b":", scores)
