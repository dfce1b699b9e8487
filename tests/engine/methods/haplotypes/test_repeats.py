import random

import numpy as np
import pytest

from bubblecall.engine.graph.stage import ensure_graph
from bubblecall.engine.methods.haplotypes.assembly import schedule
from bubblecall.engine.methods.haplotypes.assembly.assemble import assemble
from tests import simulate
from tests.engine.methods.haplotypes.calling import call, call_pairs, fragments, passing, sequenced, snp
from tests.engine.running import after_reading, letters, request_for
from tests.simulate import with_variants


def backbone_of(folder, read_sets, **parameters):
    """The contigs' own parts."""
    run = after_reading(request_for(folder, read_sets, method="haplotypes", **parameters))
    graph = ensure_graph(run, tidy=False)
    backbone = assemble(run, graph.load(run), graph.stored.spectra(), lambda _: None).backbone
    return [letters(backbone.bases[a:b]) for a, b in zip(backbone.own_starts, backbone.own_stops, strict=True)]


def with_family(rng, copies, divergence, unit=300):
    """A genome with copies of one repeat on both strands, and where each starts."""
    family, genome, starts = simulate.genome(rng, unit), simulate.genome(rng, 600), []
    for _ in range(copies):
        copy = simulate.with_errors(rng, family, divergence)
        starts.append(len(genome))
        genome += (copy if rng.random() < 0.5 else simulate.reverse_complement(copy)) + simulate.genome(rng, 500)
    return genome, starts


def test_reads_part_the_copies_of_a_repeat_that_kmers_confuse(tmp_path):
    genome, _ = with_family(random.Random(1), 12, 0.06)
    (contig,) = backbone_of(tmp_path, sequenced([[genome]], depth=60))
    assert genome[100:-100] in contig + " " + simulate.reverse_complement(contig)


def with_exact_repeat(rng, unit, copies=4):
    """A genome whose copies of one repeat are identical, and where each starts."""
    repeat, genome, starts = simulate.genome(rng, unit), simulate.genome(rng, 1500), []
    for _ in range(copies):
        starts.append(len(genome))
        genome += rng.choice([str, simulate.reverse_complement])(repeat) + simulate.genome(rng, 1500)
    return genome, starts


@pytest.mark.parametrize("seed", range(3))
def test_mates_part_the_copies_of_a_repeat_longer_than_a_read(tmp_path, seed):
    rng = random.Random(seed)
    genome, starts = with_exact_repeat(rng, 200)
    other = with_variants(genome, [snp(genome, starts[1] + 100)])
    _, sites = call_pairs(tmp_path, [fragments(rng, [genome, other], 2500, (300, 450))])
    (site,) = passing(sites)
    assert genome[300:-300] in site.contig + " " + simulate.reverse_complement(site.contig)
    assert len(set(site.spelled(0))) == 2


def test_mates_give_the_same_contigs_in_any_order_and_on_any_threads(tmp_path):
    rng = random.Random(4)
    genome, _ = with_family(rng, 40, 0.01, unit=250)
    library = fragments(rng, [genome, simulate.with_errors(rng, genome, 0.002)], 6000, (300, 450))
    call_pairs(tmp_path / "one", [library], threads=1)
    call_pairs(tmp_path / "other", [library[::-1]], threads=3)
    one, other = ((tmp_path / name / "out" / "contigs.fa").read_text() for name in ("one", "other"))
    assert one == other
    assert len(one) > len(genome) / 2


@pytest.mark.parametrize("seed", range(3))
def test_scouts_leave_the_backbone_as_one_thread_walks_it(tmp_path, monkeypatch, seed):
    rng = random.Random(seed)
    genome, _ = with_family(rng, 150, 0.03, unit=400)
    reads = sequenced([[genome, simulate.with_errors(rng, genome, 0.02)]], depth=8, error_rate=0.004)
    met, scouted, walk, scout = [], [], schedule._walk_in_order, schedule._scout

    def walk_and_note(*given):
        had_room = walk(*given)
        met.append((given[-2].counts.tolist(), given[-2].seen.tolist()))
        return had_room

    monkeypatch.setattr(schedule, "_walk_in_order", walk_and_note)
    monkeypatch.setattr(schedule, "_scout", lambda *given: (scout(*given), scouted.append(given[-1].any(axis=1).sum())))
    monkeypatch.setattr(schedule, "_BATCH_SEEDS", 512 << seed)
    monkeypatch.setattr(schedule, "_TASK_SEEDS", 8)
    monkeypatch.setattr(schedule, "_DROPPED_PER_KEPT", -1)
    alone, together = (backbone_of(tmp_path / str(n), reads, resources={"threads": n}, min_count=1) for n in (1, 3))
    assert alone == together
    assert met[: len(met) // 2] == met[len(met) // 2 :]
    assert sum(scouted) > 100


@pytest.mark.parametrize(("way", "contigs"), [(1, 3), (0, 4)])
def test_a_scout_is_believed_unless_a_new_contig_lies_on_its_way(tmp_path, monkeypatch, way, contigs):
    def say_the_last_is_dropped(graph, rules, support, index, seeds, progress, first, row, bounds):
        index.steps[first], bounds[1] = 2 * seeds[way], (first, first + 1)

    # The first batch of seeds is never scouted.
    monkeypatch.setattr(schedule, "_BATCH_SEEDS", 2)
    monkeypatch.setattr(schedule, "_DROPPED_PER_KEPT", -1)
    monkeypatch.setattr(schedule, "_scout", say_the_last_is_dropped)
    islands = [simulate.genome(random.Random(length), length) for length in (500, 400, 300, 200)]
    assert len(backbone_of(tmp_path, [islands * 5], resources={"threads": 2}, min_count=1)) == contigs


def test_a_variant_in_one_copy_is_called_and_the_copies_differences_are_not(tmp_path):
    genome, starts = with_family(random.Random(1), 12, 0.06)
    other = with_variants(genome, [snp(genome, start + 150) for start in starts[::3]])
    _, sites = call(tmp_path, sequenced([[genome, other]], depth=60))
    assert [site.filter for site in sites] == ["PASS"] * 4


@pytest.mark.parametrize("heterozygosity", [0.01, 0.04])
def test_each_locus_stands_once_however_heterozygous(tmp_path, heterozygosity):
    rng = random.Random(2)
    genome = simulate.genome(rng, 8000)
    contigs = backbone_of(tmp_path, sequenced([[genome, simulate.with_errors(rng, genome, heterozygosity)]], depth=60))
    assert sum(map(len, contigs)) == pytest.approx(len(genome), rel=0.03)


def test_errors_let_in_by_a_low_threshold_do_not_break_the_backbone(tmp_path):
    genome = simulate.genome(random.Random(3), 8000)
    contigs = backbone_of(tmp_path, sequenced([[genome]], depth=30, error_rate=0.01), min_count=1)
    assert max(map(len, contigs)) > 0.97 * len(genome)


@pytest.mark.parametrize("shape", ["circle", "tandem", "hairpin"])
def test_walks_end(tmp_path, shape):
    start, unit, end = (simulate.genome(random.Random(seed), 700) for seed in range(3))
    genome = {
        "circle": unit + unit[:99],
        "tandem": start + unit[:40] * 12 + end,
        "hairpin": start + unit + simulate.reverse_complement(unit) + end,
    }[shape]
    contigs = backbone_of(tmp_path, sequenced([[genome]], error_rate=0), min_count=1)
    assert 0.9 <= sum(map(len, contigs)) / {"circle": 700, "tandem": 1440, "hairpin": 2100}[shape] <= 1.1


def test_walks_end_in_microsatellites_without_a_landmark(tmp_path):
    rng = random.Random(5)
    units = ["A", "C", "AC", "AG", "AAC", "AAG", "ACC", "AGG", "AAAC", "AAAG"]
    genome = "".join(simulate.genome(rng, 200) + unit * (400 // len(unit)) for unit in units)
    assert 2000 <= sum(map(len, backbone_of(tmp_path, sequenced([[genome]], error_rate=0)))) <= len(genome)


def test_collapsed_copies_are_doubted_and_rank_below_heterozygous_sites(tmp_path):
    rng = random.Random(4)
    unit, spacers = simulate.genome(rng, 1200), [simulate.genome(rng, 5000) for _ in range(4)]
    odd_copy = with_variants(unit, [snp(unit, at) for at in range(200, 1100, 200)])
    genome = spacers[0] + unit + spacers[1] + odd_copy + spacers[2] + unit + spacers[3]
    other = with_variants(genome, [snp(genome, at) for at in range(500, 4600, 400)])
    # Half of the odd copy's reads: too few to stand as a copy of its own, as a deletion's carrier would have.
    _, sites = call(tmp_path, sequenced([[genome, other.replace(odd_copy, "")]], depth=60))
    passed, doubted = ([site.qual for site in sites if (site.filter == "PASS") == kind] for kind in (True, False))
    assert len(passed) == 11
    assert len(doubted) >= 5
    assert "PARALOG" in {site.filter for site in sites}
    assert np.max(doubted) < 10 < np.min(passed)
