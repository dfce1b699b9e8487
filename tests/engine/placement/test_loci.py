"""RAD loci are short, hold a gap of unknown length, and have sites on their very ends."""

import random

import pytest

from bubblecall import engine
from tests.locus_tables import GAP, locus_table
from tests.results import save_results
from tests.simulate import genome, other_base, reverse_complement, with_variants
from tests.tables import Site


def snp(rng, sequences, locus, position, genotypes=("0/0", "1/1"), **details):
    base = sequences[locus][position]
    return Site(locus, position, (base, other_base(rng, base)), list(genotypes), **details)


@pytest.mark.parametrize("with_flanks", [False, True])
@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize("gap", [1, 7, 10, 16, 300])
def test_sites_at_the_ends_and_beside_the_gap_find_their_bases(place, gap, reverse, with_flanks):
    rng = random.Random(gap)
    positions = [0, 1, 4, 85, 88, 89, 100, 101, 104, 188, 189]
    sequences = [genome(rng, 90) + GAP + genome(rng, 90) for _ in 2 * positions]
    sites = [snp(rng, sequences, locus, position) for locus, position in enumerate(2 * positions)]
    contigs, expected = {}, []
    for locus, site in enumerate(sites):
        own = site.alleles[locus >= len(positions)]
        bases = with_variants(sequences[locus], [(site.position, site.alleles[0], own)])
        bases = genome(rng, 200) + bases.replace(GAP, genome(rng, gap)) + genome(rng, 200)
        at = 200 + site.position + (gap - len(GAP)) * (site.position >= 100)
        contigs[f"chr{locus}"] = reverse_complement(bases) if reverse else bases
        expected.append((f"chr{locus}", *((len(bases) - at, reverse_complement(own)) if reverse else (at + 1, own))))
    records = place(locus_table(sequences, sites), contigs, with_flanks)
    assert [(record.chrom, record.pos, record.ref) for record in records] == expected


def test_the_other_mate_tells_two_copies_apart(place):
    rng = random.Random(1)
    first, second = genome(rng, 90), genome(rng, 120)
    sequences = [first + GAP + second]
    contigs = {
        "copy": genome(rng, 1200) + first + genome(rng, 1500),
        "home": genome(rng, 1200) + first + genome(rng, 350) + second + genome(rng, 1200),
    }
    [record] = place(locus_table(sequences, [snp(rng, sequences, 0, 40)]), contigs)
    assert (record.chrom, record.pos, list(record.filter)) == ("home", 1241, ["PASS"])


def test_a_polyploids_haplotypes_survive_a_change_of_ref(place):
    rng = random.Random(2)
    sequences = [genome(rng, 150)]
    sites = [
        snp(rng, sequences, 0, 30, ["1|0|0|1", "0/0/0/1"], phase_set=[31, 0]),
        snp(rng, sequences, 0, 70, ["0|1|1|1", "0/1/1/1"], phase_set=[31, 0]),
        snp(rng, sequences, 0, 110, ["1|0|1|0", "0/0/1/1"], phase_set=[31, 0]),
    ]
    unseen = next(base for base in "ACGT" if base not in sites[2].alleles)
    bases = with_variants(sequences[0], [(30, *sites[0].alleles), (110, sites[2].alleles[0], unseen)])
    place(locus_table(sequences, sites, ploidies=[4, 4]), {"chr": reverse_complement(bases)})
    lines = [line.split("\t") for line in (place.folder / "variants.vcf").read_text().splitlines()[-3:]]
    assert [[(call.split(":")[0], call.split(":")[6]) for call in line[9:]] for line in lines] == [
        [("2|1|2|1", "1"), ("1/1/2/2", ".")],
        [("0|1|1|1", "1"), ("0/1/1/1", ".")],
        [("0|1|1|0", "1"), ("0/1/1/1", ".")],
    ]


def test_the_files_of_loci_are_kept_and_named_as_in_the_placed_vcf(tmp_path):
    rng = random.Random(3)
    sequences = [genome(rng, 100) for _ in range(3)]
    source = save_results(locus_table(sequences, [snp(rng, sequences, locus, 50) for locus in (0, 2)]), tmp_path / "a")
    (tmp_path / "genome.fa").write_text(f">locus_3\n{sequences[0]}\n")
    reference = engine.ReadFile(path=tmp_path / "genome.fa")
    report = engine.place(engine.PlaceRequest(results_dir=source.folder, reference=reference, out_dir=tmp_path / "b"))
    assert (tmp_path / "b" / "variants.vcf").read_text().splitlines()[-1].startswith("unplaced_locus_3\t51\t")
    for name in ("loci.fa", "haplotypes.tsv"):
        assert name in report.files
        before = (source.folder / name).read_text()
        assert (tmp_path / "b" / name).read_text() == before.replace("locus_", "unplaced_locus_") != before
