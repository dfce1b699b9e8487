import numpy as np
import pytest

from bubblecall.analysis.groups.separation import Contrast, difference_rows, differences
from bubblecall.engine import InputError
from tests.results import random_results, results_of_calls

LABELS = {"S1": "male", "S2": "male", "S3": "male", "S4": "female", "S5": "female", "S6": "female"}


def ranked(results, labels=LABELS, **contrast):
    return differences(results, labels, Contrast(**contrast), 0, 1000)


def test_uniform_well_called_differences_rank_first(tmp_path):
    results = results_of_calls(
        tmp_path,
        [
            "0/1 0/0 1/1 0/1 0/1 0/1",  # the same frequency
            "1/1 ./. ./. 0/0 ./. ./.",  # fixed, on little evidence
            "0/1 0/1 0/1 0/0 0/0 0/0",  # on the Y chromosome
            "0/0 0/0 0/0 1/1 1/1 1/1",
            "1/1 1/1 1/1 ./. ./. ./.",  # nothing to compare with
            "1/1 1/1 0/1 0/0 0/0 0/0",
        ],
    )
    found = ranked(results)
    assert [(item.variant.id, item.fixed, item.allele) for item in found.items] == [
        ("4", True, 0),
        ("3", False, 1),
        ("6", False, 1),
        ("2", True, 1),
    ]
    best = found.items[0]
    assert (best.frequency, best.frequency_against, best.called, best.score) == (1, 0, 3, 6)
    assert best.p_value == pytest.approx(0.0143, abs=1e-4)  # chi-squared of 6 with one degree of freedom
    assert [item.variant.id for item in ranked(results, fixed=True).items] == ["4", "2"]
    assert [row[0] for row in difference_rows(results, LABELS, Contrast(min_call_rate=1))] == ["id", "4", "3", "6"]


def test_the_score_is_samples_times_squared_correlation(tmp_path):
    results = random_results(tmp_path, ploidies=(2, 2, 1, 1, 2, 2))
    found = ranked(results)
    assert found.total > 20
    for item in found.items:
        calls = [(call["genotype"].split("/"), LABELS[call["sample"]] == "male") for call in item.variant.calls]
        points = [(copies.count(str(item.allele)) / len(copies), side) for copies, side in calls if "." not in copies]
        assert item.score == pytest.approx(len(points) * np.corrcoef(np.transpose(points))[0, 1] ** 2, abs=0.002)
    passing = [item.score for item in found.items if not item.variant.filters]
    assert [item.score for item in found.items[: len(passing)]] == sorted(passing, reverse=True)


def test_one_group_against_another_or_all_the_rest(tmp_path):
    results = results_of_calls(tmp_path, ["1 0 1 0"], ploidies=[1] * 4)
    labels = {"S1": "a", "S2": "b", "S3": "c"}
    assert ranked(results, labels, against="b").items[0].fixed
    assert ranked(results, labels, against="c").total == 0
    against_all = ranked(results, labels)
    assert (against_all.against, against_all.samples_against) == (None, ["S2", "S3"])
    assert against_all.items[0].frequency_against == 0.5


def test_a_few_wrong_reads_do_not_undo_a_fixed_difference_between_pools(tmp_path):
    depths = [[(198, 2), (1, 150)], [(170, 30), (1, 150)]]
    results = results_of_calls(tmp_path, ["0/1 0/1"] * 2, depths=depths, ploidies=[0, 0])
    assert [item.fixed for item in ranked(results, {"S1": "a", "S2": "b"}).items] == [True, False]


@pytest.mark.parametrize(
    ("labels", "contrast", "cause"),
    [
        ({"S1": "a"}, {}, "two groups"),
        (LABELS, {"group": "x"}, "'x'"),
        (LABELS, {"group": "male", "against": "male"}, "different"),
    ],
)
def test_sides_that_do_not_exist_are_refused(tmp_path, labels, contrast, cause):
    with pytest.raises(InputError, match=cause):
        ranked(random_results(tmp_path, ploidies=[2] * 6), labels, **contrast)


def test_dosage_separates_polyploids_that_are_all_heterozygous(tmp_path):
    calls = ["0/0/0/1 " * 3 + "0/1/1 " * 3, "0/0/0/0 " * 3 + "1/1/1 " * 3]
    fixed, dosed = ranked(results_of_calls(tmp_path, calls, ploidies=[4, 4, 4, 3, 3, 3])).items
    assert (fixed.variant.id, fixed.fixed, dosed.fixed) == ("2", True, False)
    assert (dosed.allele, dosed.frequency, dosed.frequency_against, dosed.score) == (0, 0.75, 0.3333, 6)
