"""`bubblecall discosnp`: the command line of run_discoSnp++.sh 2.6.2, and of its 2015 guide."""

from pathlib import Path
from typing import Annotated, Any

import typer

from bubblecall.app.cli.discosnp_inputs import read_sets, thresholds_of
from bubblecall.app.cli.discosnp_run import DropIn
from bubblecall.app.cli.options import read_file_of
from bubblecall.app.cli.terminal import clean_failures, say
from bubblecall.engine import Parameters
from bubblecall.engine.model.parameters import MAX_COUNT


def _option(*flags: str, help: str, metavar: str = "", parameter: str | None = None) -> Any:
    """`parameter` lends its range."""
    limits = Parameters.model_fields[parameter].metadata if parameter else []
    least, most = (next((getattr(item, end) for item in limits if hasattr(item, end)), None) for end in ("ge", "le"))
    return typer.Option(*flags, help=help, metavar="N" if parameter else metavar, min=least, max=most)


def discosnp(
    reads: Annotated[str, _option("-r", "--fof", metavar="FILE", help="A file of files, or a quoted list of files.")],
    k: Annotated[int, _option("-k", "--k_size", parameter="kmer_size", help="k-mer size; odd.")] = 31,
    min_coverage: Annotated[
        str, _option("-c", "--min_coverage", metavar="LIST", help="A number or auto, for all read sets or for each.")
    ] = "3",
    max_coverage: Annotated[
        int, _option("-C", "--max_coverage", parameter="max_count", help="Ignore k-mers seen more often.")
    ] = MAX_COUNT,
    branching: Annotated[
        int, _option("-b", "--branching", parameter="branching", help="0 for clean bubbles only, up to 2 for all.")
    ] = 0,
    symmetrical: Annotated[
        int | None, _option("-s", "--symmetrical", parameter="max_symmetrical", help="With -b 2, the most crossroads.")
    ] = None,
    graph: Annotated[
        Path | None, _option("-g", "--graph", metavar="DIR", help="Reuse the .graph folder of an earlier run.")
    ] = None,
    bubbles_only: Annotated[bool, _option("-X", help="Write only a FASTA of bubbles, without coverage.")] = False,
    max_indel: Annotated[int, _option("-D", "--deletion_max_size", parameter="max_indel", help="Longest indel.")] = 100,
    max_ambiguity: Annotated[
        int, _option("-a", "--ambiguity_max_size", parameter="max_ambiguity", help="How far an indel may slide.")
    ] = 20,
    max_snps: Annotated[
        int, _option("-P", "--max_snp_per_bubble", parameter="max_snps", help="The most SNPs in a bubble.")
    ] = 3,
    mapped_reads: Annotated[
        str | None, _option("--fof_mapping", metavar="FILE", help="Count these reads on the bubbles, instead of -r's.")
    ] = None,
    prefix: Annotated[
        str, _option("-p", "--prefix", metavar="TEXT", help="The start of every output file's name.")
    ] = "discoRes",
    drop_low_complexity: Annotated[bool, _option("-l", "--no_low_complexity", help="Drop simple sequence.")] = False,
    unitigs: Annotated[bool, _option("-t", help="Extend bubbles with unitigs, which is the default.")] = False,
    contigs: Annotated[bool, _option("-T", "--contigs", help="Extend bubbles with contigs.")] = False,
    max_mismatches: Annotated[
        int, _option("-d", "--max_substitutions", parameter="max_mismatches", help="Mismatches in a mapped read.")
    ] = 1,
    no_genotypes: Annotated[bool, _option("-n", "--no_genotype", help="Skip genotypes.")] = False,
    paired: Annotated[bool, _option("-m", help="Take the read sets two by two, as mates.")] = False,
    threads: Annotated[int, typer.Option("-u", "--max_threads", min=0, metavar="N", help="0 is every core.")] = 0,
    reference: Annotated[
        Path | None, _option("-G", "--reference_genome", metavar="FILE", help="Place the variants on this genome.")
    ] = None,
    call_with_reference: Annotated[bool, _option("-R", help="Also use the genome's k-mers in calling.")] = False,
    map_flanks: Annotated[bool, _option("-e", help="Map bubbles to the genome with their extensions.")] = False,
    verbose: Annotated[int, typer.Option("-v", min=0, max=1, metavar="0|1", help="0 hides the progress.")] = 1,
    bwa_path: Annotated[str | None, typer.Option("-B", "--bwa_path", hidden=True)] = None,
    mapping_errors: Annotated[str | None, typer.Option("-M", hidden=True)] = None,
    aav: Annotated[bool, typer.Option("-z", hidden=True)] = False,
    truncated: Annotated[bool, typer.Option("-x", hidden=True)] = False,
    wraith: Annotated[bool, typer.Option("-w", hidden=True)] = False,
) -> None:
    """Stand in for run_discoSnp++.sh, with its options, defaults and output files."""
    refusals = [
        ("-z", aav, "the AAV mode is not supported: bubbles that do not close are never reported"),
        ("-x", truncated, "bubbles that do not close are never reported"),
        ("-w", wraith, "there are no commands to show, since everything runs in this one process"),
        ("-k", k % 2 == 0, "must be odd, so that no k-mer is its own reverse complement"),
        ("-R", call_with_reference and not reference, "needs a reference genome, given with -G"),
        ("-g", str(graph).startswith("-"), "needs the name of a graph, such as discoRes_k_31_c_3.graph"),
    ]
    for flag, refused, why in refusals:
        if refused:
            raise typer.BadParameter(why, param_hint=flag)
    idle = [
        ("-B", bwa_path, "BWA is built in"),
        ("-M", mapping_errors, "placements are chosen by alignment score"),
        ("-t", unitigs and contigs, "-T is given too"),
        ("-s", symmetrical is not None and branching != 2, "it applies to -b 2"),
        ("-e", map_flanks and not reference, "no reference genome is given"),
        ("-G", bubbles_only and reference and not call_with_reference, "-X writes no VCF"),
        ("--fof_mapping", bubbles_only and mapped_reads, "-X maps no reads"),
    ]
    for flag, given, why in idle:
        if given:
            say(f"Notice: {flag} has no effect, because {why}.")
    parameters = Parameters(
        method="bubbles",
        kmer_size=k,
        max_count=max_coverage,
        branching=branching,
        max_symmetrical=symmetrical,
        max_snps=max_snps,
        max_indel=max_indel,
        max_ambiguity=max_ambiguity,
        drop_low_complexity=drop_low_complexity,
        contigs=contigs,
        max_mismatches=max_mismatches,
        no_genotypes=no_genotypes,
        call_with_reference=call_with_reference,
        map_flanks=map_flanks,
    )
    thresholds = thresholds_of(min_coverage)
    with clean_failures():
        samples = read_sets(reads, thresholds, paired=paired, name="set" if mapped_reads else "G")
        mapped = [] if bubbles_only else read_sets(mapped_reads, thresholds, paired=paired) if mapped_reads else None
        if len(thresholds) > max(len(samples), len(mapped or [])):
            raise typer.BadParameter(f"lists {len(thresholds)} values for {len(samples)} read sets", param_hint="-c")
        genome = read_file_of(reference) if reference and (call_with_reference or not bubbles_only) else None
        DropIn(prefix, parameters, thresholds, samples, mapped, genome).run(graph, threads or None, quiet=not verbose)
