import csv
import math

import numpy as np
import pytest

from evtsim_experiments import claims
from evtsim_experiments.papers import Findings, read_findings, write_findings

SAMPLE = np.linspace(0, 1, 2001)


@pytest.mark.parametrize(
    ("printed", "ours", "verdict"),
    [
        ("0.638", 0.63807, "reproduced"),
        ("0.638", 0.6386, "not reproduced"),
        ("0.6380", 0.63807, "not reproduced"),
        ("−.35", -0.354, "reproduced"),
        ("1,345", 1345, "reproduced"),
        ("33", 34, "not reproduced"),
        ("33", math.nan, "not reproduced"),
        ("33", math.inf, "not reproduced"),
    ],
)
def test_the_printed_digits_set_the_tolerance(printed, ours, verdict):
    assert claims.by_digits("x", printed, ours).verdict == verdict


def test_standard_errors_combine_in_quadrature_and_rounding_is_added():
    def verdict(ours):
        return claims.by_standard_errors("x", "1.00", ours, 0.03, printed_se=0.04).verdict

    assert (verdict(1.154), verdict(1.156)) == ("reproduced", "not reproduced")


@pytest.mark.parametrize(
    ("printed", "verdict"),
    [
        ("0.0060", "reproduced"),
        ("0.0040", "not reproduced"),
        ("0.9940", "reproduced"),
        ("0.9960", "not reproduced"),
        ("7.0", "not reproduced"),
    ],
)
def test_a_number_must_lie_in_the_central_99_percent(printed, verdict):
    claim = claims.by_percentile("x", printed, SAMPLE)
    assert claim.verdict == verdict
    assert claim.percentile == pytest.approx(100 * min(float(printed), 1), abs=0.05)


def test_a_true_number_fails_the_rank_test_once_in_a_hundred():
    draws = np.random.default_rng(0).random((4000, 200))
    verdicts = [claims.by_percentile("x", f"{row[0]:.12f}", row[1:]).verdict for row in draws]
    assert verdicts.count("not reproduced") == pytest.approx(40, abs=4 * math.sqrt(40))


def test_too_few_replicates_cannot_refute_a_number():
    assert claims.by_percentile("x", "7.0", SAMPLE[::100]).verdict == "needs full run"
    assert claims.by_percentile("x", "7.0", [math.nan]).verdict == "no data"


def test_the_median_has_its_asymptotic_standard_error():
    assert claims.median_and_error(SAMPLE) == pytest.approx((0.5, 0.5 / math.sqrt(2001)), rel=0.05)


def test_a_statement_must_hold_in_half_of_the_replicates():
    assert claims.by_share("x", "covers", SAMPLE < 0.51).verdict == "reproduced"
    assert claims.by_share("x", "covers", SAMPLE < 0.49).verdict == "not reproduced"
    assert "own sample" in claims.by_share("x", "covers", SAMPLE < 0.3).reason
    assert "own sample" not in claims.by_share("x", "covers", SAMPLE < 0.01).reason


def test_an_erratum_needs_a_failure_and_a_repair_that_passes():
    right, wrong = claims.by_digits("x", "1", 1), claims.by_digits("x", "1", 2)
    assert claims.erratum(wrong, right, "Why.").verdict == "erratum"
    assert claims.erratum(wrong, wrong, "Why.").verdict == "not reproduced"
    assert claims.erratum(right, right, "Why.").verdict == "reproduced"


def test_findings_survive_their_files_and_negative_numbers_stay_numbers(tmp_path):
    made = [claims.by_digits("=x", "-0.50", -0.5), claims.by_digits("y", "1", math.nan)]
    write_findings(tmp_path, Findings(claims=made))
    assert read_findings(tmp_path).claims == made
    with (tmp_path / "claims.csv").open(encoding="utf-8") as file:
        row = next(csv.DictReader(file))
    assert (row["what"], row["printed"], row["ours"]) == ("'=x", "-0.50", "-0.500")
