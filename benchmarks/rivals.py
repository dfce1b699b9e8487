"""What people use instead: fastp, bwa and bcftools, on the true genome, MEGAHIT's contigs or CD-HIT's RAD loci.

A run takes minutes, so its calls and cost are kept for as long as its reads and its commands stay the same.
"""

import hashlib
import json
import shlex
import shutil
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Literal

from benchmarks.measure import Measured, measure

Rival = Literal["assembly", "loci", "mapping"]
CALLS, SEQUENCES = "calls.vcf", "genome.fa"  # in a run's folder
_RECORD = "run.json"  # written last
_MATE_GAP = "N" * 10
# Merged paralogs make nearly every sample heterozygous.
_POOR_RAD_SITES = 'F_PASS(GT="het")>0.75 || F_MISSING>0.5'


@dataclass(frozen=True)
class RivalJob:
    rival: Rival
    samples: dict[str, list[Path]]  # files named *_R1.fq.gz and *_R2.fq.gz are mates
    genome: Path  # only `mapping` sees it
    ploidy: int
    fixed_starts: bool = False  # as in amplicons and RAD, where reads start alike, so none can be marked as a duplicate
    shallow: bool = False  # no one sample would assemble
    barcodes: dict[str, str] = field(default_factory=dict)  # by sample; they are cut off, as after demultiplexing


def kept_run(job: RivalJob, folder: Path) -> Measured | None:
    if not (folder / _RECORD).exists():
        return None
    record = json.loads((folder / _RECORD).read_text())
    return Measured(**record | {"folder": folder}) if record.pop("job") == _digest(job) else None


def run_rival(job: RivalJob, folder: Path, threads: int) -> Measured:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    (folder / "run.sh").write_text(_script(job))
    run = measure(["bash", "run.sh"], folder, THREADS=str(threads))
    (folder / _RECORD).write_text(json.dumps(asdict(run) | {"folder": None, "job": _digest(job)}))
    return run


def _digest(job: RivalJob) -> str:
    digest = hashlib.sha256(_script(job).encode())
    for path in [job.genome, *(file for files in job.samples.values() for file in files)]:
        with path.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()


def _script(job: RivalJob) -> str:
    """Samples go by number, so that no name needs quoting."""
    trimmed: list[list[list[str]]] = []  # per sample and library, one file or two mates
    lines = ["set -euo pipefail"]
    for sample, (name, files) in enumerate(job.samples.items()):
        trimmed.append([])
        fastp = "fastp -w $THREADS -g " + _cut_barcode(name, job.barcodes)
        for library, mates in enumerate(_libraries(files)):
            outputs = [f"{sample}.{library}.{mate}.fq" for mate in range(len(mates))]
            trimmed[-1].append(outputs)
            paths = zip(["-i", "-o", "-I", "-O"], [mates[0], outputs[0], *mates[1:], *outputs[1:]], strict=False)
            lines.append(fastp + " ".join(f"{flag} {shlex.quote(str(to))}" for flag, to in paths))
    if job.rival == "mapping":
        lines.append(f"gzip -cdf {shlex.quote(str(job.genome))} >{SEQUENCES}")
    elif job.rival == "loci":
        lines += _cluster(trimmed)
    else:
        lines += _assemble([library for sample in trimmed[: None if job.shallow else 1] for library in sample])
    lines.append(f"bwa index {SEQUENCES}")
    lines += [_map(sample, libraries, job.fixed_starts) for sample, libraries in enumerate(trimmed)]
    bams = " ".join(f"{sample}.bam" for sample in range(len(trimmed)))
    return "\n".join([*lines, _call(job, bams), "rm *.fq *.bam", ""])


def _cut_barcode(sample: str, barcodes: dict[str, str]) -> str:
    """fastp's options. First reads are left equally long, or samples would share none."""
    if not barcodes:
        return ""
    own, longest = len(barcodes[sample]), max(map(len, barcodes.values()))
    return f"-f {own} -t {longest - own} -F 0 -T 0 "


def _libraries(files: list[Path]) -> Iterator[list[Path]]:
    for file in files:
        if file.name.endswith("_R1.fq.gz"):
            mate = file.with_name(file.name.removesuffix("1.fq.gz") + "2.fq.gz")
            yield [file, mate] if mate in files else [file]
        elif not file.name.endswith("_R2.fq.gz"):
            yield [file]


def _assemble(libraries: list[list[str]]) -> list[str]:
    inputs = {
        "-1": [files[0] for files in libraries if len(files) == 2],
        "-2": [files[1] for files in libraries if len(files) == 2],
        "-r": [files[0] for files in libraries if len(files) == 1],
    }
    options = " ".join(f"{flag} {','.join(files)}" for flag, files in inputs.items() if files)
    return [f"megahit -t $THREADS -o megahit {options}", f"mv megahit/final.contigs.fa {SEQUENCES}", "rm -r megahit"]


def _cluster(samples: list[list[list[str]]]) -> list[str]:
    """After dDocent: the reads, or pairs, that two samples hold twice each. The commonest stands for its cluster."""
    return [
        "export LC_ALL=C",
        *(f"({'; '.join(map(_sequences, libraries))}) | sort | uniq -d >>recurring.txt" for libraries in samples),
        r"""sort recurring.txt | uniq -cd | sort -k1,1nr | awk '{print ">locus" NR "\n" $2}' >recurring.fa""",
        "cd-hit-est -i recurring.fa -o clusters.fa -c 0.9 -T $THREADS -M 0",
        # Like dDocent's, each locus has an N at both ends.
        f"sed '/^>/!s/.*/N&N/' clusters.fa >{SEQUENCES}",
        "rm recurring.* clusters.*",
    ]


def _sequences(files: list[str]) -> str:
    """A command that prints a line per read. A pair is joined across a gap, on the strand of its first mate."""
    if len(files) == 1:
        return f"sed -n 2~4p {files[0]}"
    first, second = f"sed -n '2~4s/$/{_MATE_GAP}/p' {files[0]}", f"sed -n 2~4p {files[1]} | rev | tr ACGT TGCA"
    return f"paste -d '' <({first}) <({second})"


def _call(job: RivalJob, bams: str) -> str:
    """On loci, the gap between mates is false, so pairs need not be proper (-A); and BAQ would mask their ends (-B)."""
    is_loci = job.rival == "loci"
    steps = [
        f"bcftools mpileup -Ou -q 20 -L 10000 {'-A -B ' * is_loci}-f {SEQUENCES} {bams}",
        f"bcftools call -mv -Ou --ploidy {job.ploidy}",
        *[f"bcftools view -Ou -e '{_POOR_RAD_SITES}'"] * is_loci,
        f"bcftools view -i 'QUAL>=20' -o {CALLS}",
    ]
    return " | ".join(steps)


def _map(sample: int, libraries: list[list[str]], fixed_starts: bool) -> str:
    """A fixed batch (-K) makes bwa's results the same for any threads."""
    bwa = rf"bwa mem -t $THREADS -K 20000000 -L 20,5 -R '@RG\tID:{sample}\tSM:{sample}' {SEQUENCES}"
    first, *others = (f"{bwa} {' '.join(files)}" for files in libraries)
    alignments = "; ".join([first, *(f"{other} | samtools view" for other in others)])
    finish = f"samtools view -1 -o {sample}.bam" if fixed_starts else f"samtools markdup - {sample}.bam"
    return f"({alignments}) | samtools fixmate -mu - - | samtools sort -u | {finish}"
