"""The arguments that these commands share, and the ways they print."""

import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Annotated

import typer
from pydantic import BaseModel

from bubblecall.analysis.browsing.spelling import allele_labels, spelt
from bubblecall.analysis.browsing.variants import Call, Variant
from bubblecall.analysis.groups.separation import Labels, labels_of_run
from bubblecall.analysis.results.folder import Results
from bubblecall.analysis.results.index import has_index, write_index
from bubblecall.app.cli.terminal import clean_failures, say
from bubblecall.engine import InputError
from bubblecall.engine.outputs.results import write_chunks
from bubblecall.engine.samples.metadata import labels_in

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The --out folder of a run.", show_default=False)]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, as the REST API gives it.")]
Limit = Annotated[int, typer.Option(min=1, metavar="N", help="How many variants to print.")]
Offset = Annotated[int, typer.Option(min=0, metavar="N", help="How many variants to skip.")]
LabelRules = Annotated[
    list[str] | None,
    typer.Option(
        "--label",
        metavar="SAMPLE=GROUP",
        help="Put a sample, or all that match a pattern such as north_*, in a group. "
        "Repeat it as needed. Without it, the run's own groups are used.",
    ),
]
GroupBy = Annotated[
    str | None, typer.Option(metavar="COLUMN", help="Take the groups from this column of the run's sample sheet.")
]

INDEXED_FROM = 100_000  # variants
EXIT_BROKEN_PIPE = 141  # as if by SIGPIPE


@contextmanager
def opened(folder: Path) -> Iterator[Results]:
    with clean_failures():
        try:
            yield indexed(folder)
            sys.stdout.flush()
        except BrokenPipeError:  # as with `| head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            raise typer.Exit(EXIT_BROKEN_PIPE) from None


def indexed(folder: Path) -> Results:
    """Large results get an index on first use, so that later commands are quick."""
    results = Results(folder)
    if len(results.table) >= INDEXED_FROM and not has_index(folder):
        say("Indexing the results, once...")
        with suppress(OSError):  # a folder that cannot be written to is only slower
            write_index(folder)
    return results


def labels_from(results: Results, rules: list[str] | None, column: str | None) -> Labels:
    labels = labels_in(results.report.samples, column) if column else {} if rules else labels_of_run(results)
    for rule in rules or []:
        pattern, _, group = rule.rpartition("=")
        if not pattern or not group:
            raise InputError(f"--label takes SAMPLE=GROUP, not {rule!r}")
        named = [pattern] if pattern in results.samples else [s for s in results.samples if fnmatchcase(s, pattern)]
        if not named:
            raise InputError(f"no sample matches {pattern!r}")
        labels |= dict.fromkeys(named, group)
    return labels


def save(chunks: Iterable[bytes], path: Path | None) -> None:
    """To standard output if there is no path."""
    if path:
        write_chunks(path, chunks)
    else:
        sys.stdout.buffer.writelines(chunks)


def print_json(answer: BaseModel) -> None:
    print(answer.model_dump_json(indent=2))


def print_lines(*lines: str) -> None:
    print(*map(_shown, lines), sep="\n")


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    cells = [list(map(_shown, row)) for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


def alleles_text(variant: Variant) -> str:
    return "/".join(allele_labels(variant.alleles, longest=12))


def call_text(variant: Variant, call: Call) -> str:
    """A genotype in bases, and the reads of each allele."""
    depths = ",".join(map(str, call["depths"]))
    return f"{spelt(call['genotype'], allele_labels(variant.alleles, 3))}:{depths}" if call["genotype"] else depths


def _shown(value: object) -> str:
    """Names come from users' files, and must not be able to steer the terminal."""
    text = "." if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)
    return "".join(char if char.isprintable() else " " for char in text)
