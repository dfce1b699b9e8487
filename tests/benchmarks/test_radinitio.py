import gzip
import random

from benchmarks.datasets.radinitio_output import import_simulation
from benchmarks.datasets.truth import read_truth
from tests.simulate import genome, other_base, reverse_complement, with_variants
from tests.tools import program

GENOME = genome(random.Random(1), 4000)


def snp(at):
    return at, GENOME[at], other_base(random.Random(at), GENOME[at])


def write(path, lines):
    path.parent.mkdir(exist_ok=True, parents=True)
    path.write_bytes(gzip.compress("".join(f"{line}\n" for line in lines).encode()))


def test_only_the_sites_that_the_reads_really_show_are_demanded(tmp_path):
    """The second haplotype carries every variant, but the template of one locus was left as the reference."""
    program("bwa")
    variants = [snp(150), (180, GENOME[180:186], GENOME[180]), snp(250), snp(404), snp(405), snp(1950), snp(2950)]
    forwards = [GENOME[100:400], with_variants(GENOME, variants[:5])[100:400]]
    backwards = [reverse_complement(bases[1700:2000]) for bases in (GENOME, with_variants(GENOME, [snp(1950)]))]
    templates = {"t0p": forwards, "t1n": backwards, "t2n": [reverse_complement(GENOME[2700:3000])] * 2}
    named = {f"{locus}:msp_0:a{n}": bases for locus, pair in templates.items() for n, bases in enumerate(pair, 1)}
    records = [f"reference {at + 1} . {ref} {alt} . PASS . GT 0|1" for at, ref, alt in variants]
    records.insert(1, f"reference 151 . {GENOME[150:152]} {GENOME[150]} . PASS . GT 0|0")
    output, spans = tmp_path / "output", {"t0p": "101-400", "t1n": "1701-2000", "t2n": "2701-3000"}
    write(output / "ref_loci_vars/ri_master.vcf.gz", ["#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT msp_0", *records])
    loci = [f">{name} ref_pos=reference:{span}\n{templates[name][0]}" for name, span in spans.items()]
    write(output / "ref_loci_vars/reference_rad_loci.fa.gz", loci)
    write(output / "rad_alleles/msp_0.alleles.fa.gz", [f">{name} cig=1000M\n{bases}" for name, bases in named.items()])
    for mate, strand in ((1, str), (2, reverse_complement)):
        reads = [f"@{name}:1:1/{mate}\n{strand(bases)[:100]}\n+\n{'F' * 100}" for name, bases in named.items()]
        write(output / f"rad_reads/msp_0.{mate}.fq.gz", reads)

    assert import_simulation(output, GENOME, tmp_path) == [tmp_path / "S01.fof"]
    truth = read_truth(tmp_path)
    assert [(v.position, v.ref, v.alt) for v in truth if v.dosages == (1,)] == variants
    assert [variant.position for variant in truth if not variant.optional] == [180, 1950]
