"""Result folders with planted variants, for testing what reads them."""

import random
import shutil
from typing import get_args

from bubblecall.analysis.exports.files import ExportName, LociExportName
from bubblecall.analysis.results.folder import Results
from bubblecall.analysis.results.index import write_index
from bubblecall.engine import Parameters, Report
from bubblecall.engine.model.library import CutSite, LibraryReport
from bubblecall.engine.model.report import FileReport, SampleReport
from bubblecall.engine.outputs.results import write_results
from bubblecall.store.models import LOCAL_USER_ID, Job, JobState
from bubblecall.store.models.base import now
from tests.simulate import genome, other_base
from tests.tables import Site, build_table, random_table

EXPORTS_OF_ANY_RUN = [name for name in get_args(ExportName) if name not in get_args(LociExportName)]


def save_results(table, folder, *, groups=None, digests=None, warnings=(), indexed=True):
    """`groups` and `digests` hold an item per sample."""
    header = table.header
    table.save(folder / "table")
    snps = sum(len(set(lengths)) == 1 for lengths in _allele_lengths(table))
    report = Report(
        parameters=Parameters(method="bubbles"),
        samples=[
            _sample_report(name, ploidy, groups[i] if groups else None, digests[i] if digests else name)
            for i, (name, ploidy) in enumerate(zip(header.samples, header.ploidies, strict=True))
        ],
        counts={"variants": len(table), "snps": snps, "indels": len(table) - snps},
        warnings=list(warnings),
        files=write_results(table, folder),
        stages=[],
    )
    if table.has_loci:
        _as_rad_run(report, table)
    (folder / "report.json").write_text(report.model_dump_json())
    if indexed:
        write_index(folder)
    return Results(folder)


def random_results(folder, seed=1, **options):
    return save_results(random_table(random.Random(seed), **options), folder)


def results_of_calls(folder, calls, *, depths=None, digests=None, **options):
    """A SNP for each text of genotypes, such as "0/0 0/1"."""
    rng = random.Random(1)
    sequence = genome(rng, 50 * (len(calls) + 2))
    sites = [
        Site(0, 50 * n, (sequence[50 * n], other_base(rng, sequence[50 * n])), text.split(), depth)
        for n, (text, depth) in enumerate(zip(calls, depths or [None] * len(calls), strict=True), 1)
    ]
    return save_results(build_table([sequence], sites, flank=10, **options), folder, digests=digests)


def add_job(store, results, name="Planted"):
    """The id of a new, finished job that holds a copy of these results."""
    report = results.report
    with store.write() as session:
        job = Job(
            owner_id=LOCAL_USER_ID,
            name=name,
            parameters=report.parameters.model_dump(mode="json"),
            samples=[{"name": sample.name, "group": sample.group, "files": []} for sample in report.samples],
            state=JobState.SUCCEEDED,
            attempt=1,
            progress=1,
            finished_at=now(),
            counts=report.counts,
            warnings=[warning.model_dump() for warning in report.warnings],
        )
        session.add(job)
        session.flush()
        shutil.copytree(results.folder, store.folders.results(job))
    return job.id


def _as_rad_run(report, table):
    report.parameters = Parameters()
    report.library = LibraryReport(
        kind="rad", recognised=True, cut_sites=[CutSite(mate=1, bases="TGCAG", enzymes=["PstI"])]
    )
    report.counts["loci"] = len(table.locus_depth)
    for sample in report.samples:
        sample.spectrum, sample.kmer_depth, sample.trimmed_share, sample.mapped_share = [], None, 0.01, 0.9


def _allele_lengths(table):
    lengths = (table.allele_starts[1:] - table.allele_starts[:-1]).tolist()
    return (lengths[table.first_allele[row] : table.first_allele[row + 1]] for row in range(len(table)))


def _sample_report(name, ploidy, group, digest):
    file = FileReport(
        name=f"{name}.fastq",
        format="fastq",
        compression="none",
        quality_offset=33,
        reads=5000,
        bases=500_000,
        longest_read=100,
        short_reads=0,
        content_digest=digest,
    )
    spectrum = [0] + [round(9000 / seen**4 + 900 * 0.98 ** ((seen - 20) ** 2)) for seen in range(1, 100)]
    return SampleReport(
        name=name,
        group=group,
        ploidy=ploidy or "pool",
        assembly=False,
        files=[file],
        min_count=3,
        kmer_depth=20,
        spectrum=spectrum,
    )
