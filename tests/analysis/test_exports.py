import csv
import io
import random
import subprocess
from xml.etree import ElementTree

import openpyxl
import pytest

from bubblecall.analysis.browsing.detail import detail_at
from bubblecall.analysis.browsing.query import Query
from bubblecall.analysis.browsing.selecting import page_of
from bubblecall.analysis.exports import files
from bubblecall.analysis.plots.run import spectrum_plot
from bubblecall.analysis.plots.variant import VARIANT_PLOTS
from bubblecall.engine import InputError
from tests.results import EXPORTS_OF_ANY_RUN, results_of_calls, save_results
from tests.tables import Site, build_table, random_table
from tests.tools import program

NAMES = ["=1+1", 'é <b>"x"</b> & \x1b', "a (b)", "a [b]"]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    table = random_table(random.Random(1), ploidies=(2, 1, 0, 2), samples=NAMES)
    return save_results(table, tmp_path_factory.mktemp("results"))


def exported(results, name, **query):
    return b"".join(files.export(results, name, Query(**query), dict(zip(NAMES, NAMES, strict=True))))


def test_downloads_follow_the_filter_and_the_order(results):
    query = {"type": "snp", "status": "pass", "alleles": "two", "sort": "depth"}
    wanted = [variant.id for variant in page_of(results, Query(**query), 0, 1000).items]
    assert 5 < len(wanted) < len(results.table)
    command = [program("bcftools"), "query", "-f", r"%ID\n"]
    vcf = subprocess.run(command, input=exported(results, "variants.vcf", **query), capture_output=True, check=True)
    assert (vcf.stdout.decode().split(), vcf.stderr) == (sorted(wanted, key=int), b"")
    assert [
        line.split("\t")[0] for line in exported(results, "variants.tsv", **query).decode().splitlines()[1:]
    ] == wanted
    assert exported(results, "variants.fa", **query).count(b">") == 2 * len(wanted)
    header, *rows = openpyxl.load_workbook(io.BytesIO(exported(results, "variants.xlsx", **query))).active.values
    assert [str(row[0]) for row in rows] == wanted
    assert all(isinstance(row[header.index("phi")], int | float) for row in rows)


def test_an_unfiltered_download_is_the_runs_own_file(results):
    for name in ("variants.vcf", "variants.fa", "contigs.fa"):
        assert exported(results, name) == (results.folder / name).read_bytes()


def test_too_large_a_workbook_is_refused_before_a_byte_is_sent(results, monkeypatch):
    monkeypatch.setattr(files, "MAX_WORKBOOK_CELLS", 100)
    with pytest.raises(InputError, match="take the TSV"):
        files.export(results, "variants.xlsx", Query(), {})


def test_the_alignment_holds_passing_snps_with_iupac_codes(tmp_path):
    sequence = "ACGT" * 100
    sites = [
        Site(0, 100, ("A", "G"), ["0/1", "1", "0/0", "./."], depth=[(5, 5), (0, 9), (90, 10), (0, 0)]),
        Site(0, 141, ("C", "T", "A"), ["1/2", ".", "0/1", "0/0"], depth=[(0, 5, 5), (0, 0, 0), (50, 50, 0), (9, 0, 0)]),
        Site(0, 180, ("A", "AT"), ["0/1", "1", "0/0", "0/0"]),
        Site(0, 220, ("A", "C"), ["0/1", "1", "0/0", "0/0"], filters=1),
    ]
    results = save_results(
        build_table([sequence], sites, ploidies=[2, 1, 0, 2], samples=["a", "b c", "b(c", "d"]), tmp_path
    )
    assert exported(results, "alignment.fa") == b">a\nRW\n>b_c\nGN\n>b_c_\nAY\n>d\nNC\n"


def test_the_alignment_holds_all_the_alleles_of_a_polyploid(tmp_path):
    sites = [Site(0, 100, "AG", ["0/0/0/1", "1/1/1"]), Site(0, 141, "CTA", ["0/0/1/2", "././."])]
    results = save_results(build_table(["ACGT" * 100], sites, ploidies=[4, 3]), tmp_path)
    assert exported(results, "alignment.fa") == b">S1\nRH\n>S2\nGN\n"


def test_distances_are_exact_and_names_stay_text(tmp_path):
    results = results_of_calls(tmp_path, ["0/0 1/1", "0/1 1/1", "0/0 ./."], samples=["=cmd()", "b"])
    rows = list(csv.reader(exported(results, "distances.tsv").decode().splitlines(), delimiter="\t"))
    assert rows[1:] == [["'=cmd()", "b", "1.5", "2", "0.75"]]
    assert exported(results, "distance-matrix.tsv") == b"sample\t'=cmd()\tb\n'=cmd()\t0\t1.5\nb\t1.5\t0\n"


def test_every_plot_is_well_formed_svg_in_which_names_stay_text(results):
    plots = [exported(results, name) for name in EXPORTS_OF_ANY_RUN if name.endswith(".svg")]
    plots += [draw(detail_at(results, row)) for draw in VARIANT_PLOTS.values() for row in range(len(results.table))]
    plots += map(spectrum_plot, results.report.samples)
    for plot in map(ElementTree.fromstring, plots):
        assert plot.tag == "{http://www.w3.org/2000/svg}svg" and plot.get("aria-label")
        assert not [value for node in plot.iter() for value in node.attrib.values() if "nan" in value.split()]
    assert 'é <b>"x"</b> &' in "".join(ElementTree.fromstring(exported(results, "tree.svg")).itertext())


@pytest.mark.parametrize("spectrum", [[], [0, 0, 0], [0, 900, 20, 1, 0, 0], [0] * 300 + [5]])
def test_a_spectrum_without_a_peak_is_drawn_too(results, spectrum):
    sample = results.report.samples[0].model_copy(update={"spectrum": spectrum, "kmer_depth": None})
    assert "threshold 3" in "".join(ElementTree.fromstring(spectrum_plot(sample)).itertext())
