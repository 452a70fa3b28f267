import json

import pytest

import jstl_bayes as jb
from benchmarks.planning import SCAR, estimated_size, marked_study, scarred_study
from jstl_bayes.studies.marks_needed import STEPS, Need, least_share, with_marks, with_scar_checks

GUESSES = {"N": 3000, "occasions": 5, "phi": 0.8, "p": 0.7, "retention": 0.8, "joint_loss": 0.08}
FLAGS = ["--n", 3000, "--occasions", 5, "--phi", 0.8, "--p", 0.7, "--retention", 0.8]


@pytest.mark.parametrize(
    ("study", "foresee"),
    [(marked_study, with_marks), (scarred_study, lambda *given: with_scar_checks(*given, SCAR))],
    ids=["marks", "scars"],
)
def test_the_foreseen_error_is_that_of_a_large_simulated_study(study, foresee):
    fitted = estimated_size(study, GUESSES | {"N": 64 * 3000}, 0.3, seed=1)
    assert foresee(jb.Population(**GUESSES), 0.3).sd == pytest.approx(fitted.sd / 8, rel=0.04)


@pytest.mark.parametrize(("largest", "share"), [(100, 0.01), (3, 0.335), (1, 1.0), (0.9, None)])
def test_the_least_share_is_rounded_up(largest, share):
    found = least_share(lambda share: Need(share, 1 / share if share else None, 0), largest)
    assert found.share == share
    assert found.sd == 1 / (share or 1)


def test_the_command_gives_a_share_that_is_just_enough(jstl):
    asked = ["--joint-loss", 0.08, "--target-error", 0.03, "--scar", 0.7, "--json"]
    found = json.loads(jstl("plan", *FLAGS, *asked).out)
    assert found["sd"] < found["marks"]["sd"] <= 90
    assert found["sd"] < found["scar_checks"]["sd"] <= 90
    assert with_marks(jb.Population(**GUESSES), found["marks"]["share"] - 1 / STEPS).sd > 90


def test_a_target_out_of_reach_is_said_to_be():
    found = jb.plan(**GUESSES, target_error=0.001, scar=0.5)
    assert (found.marks.share, found.scar_checks.share) == (None, None)
    assert str(found).count("is not enough") == 2


def test_marks_identify_the_size_with_single_tags_and_nothing_does_with_two_occasions():
    assert with_marks(jb.Population(**GUESSES, double_tagged=0), 0.3).sd < 150
    assert with_marks(jb.Population(**GUESSES | {"occasions": 2}), 0.3).sd is None


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--target-error", 0.03], "Add --joint-loss"),
        (["--joint-loss", 0.1, "--target-error", 3], "as a share of N"),
        (["--joint-loss", 0.1, "--target-error", "nan"], "as a share of N"),
        (["--joint-loss", 0.1, "--scar", 0.7], "add --target-error"),
        (["--joint-loss", 0.1, "--target-error", 0.03, "--scar", 0], "above 0 and at most 1"),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused(jstl, flags, message):
    run = jstl("plan", *FLAGS, *flags)
    assert run.status == 2
    assert message in run.err
