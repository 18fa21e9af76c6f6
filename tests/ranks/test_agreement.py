"""All ranks solve the same problem, or the run is refused."""

import runpy

import pytest
from cli_support import MODULES, assert_optimum, cli, refused, solved

HABITS = MODULES / "habits.py"
OPTIMUM = runpy.run_path(HABITS)["OPTIMUM"]
ANOTHER = "is another model on rank 1 than on rank 2"


@pytest.mark.parametrize(
    ("habit", "cause", "remedy"),
    [
        ("seeded_once", ANOTHER, "seed one inside it"),
        ("unseeded", ANOTHER, "a fixed seed"),
        ("in_turn", ANOTHER, "depend on its name alone"),
        ("used_up", "another model on rank", "run on one rank"),
        ("by_rank", ANOTHER, "depend on its name alone"),
        ("weighed_by_rank", ANOTHER, "depend on its name alone"),
        ("names", "differ in the scenarios' names or their order", "sorted(names)"),
        ("count", "ranks 0 and 2 hold different problems", "no data depend on the rank"),
        ("probabilities", "differ in the probabilities", "no data depend on the rank"),
        ("parameters", "differ in constraint rows[3]", "a fixed seed"),
        ("template", "variable buy[Rye]", "no data depend on the rank"),
    ],
)
def test_a_problem_that_differs_by_rank_is_refused(tmp_path, habit, cause, remedy):
    message = refused("run", HABITS, "--habit", habit, ranks=3, cwd=tmp_path)
    assert cause in message and remedy in message


@pytest.mark.parametrize("habit", ["sets", "sets_in_template"])
def test_a_model_that_loops_over_sets_runs_and_resumes_on_any_ranks(tmp_path, habit):
    flags = (HABITS, "--habit", habit, "--resume")
    solved(tmp_path, *flags, "--max-iterations", 1, env={"PYTHONHASHSEED": 1}, code=3)
    assert_optimum(solved(tmp_path, *flags, ranks=3, env={"PYTHONHASHSEED": "random"}), OPTIMUM)


def test_a_generator_that_is_seeded_once_keeps_its_answer_with_one_worker(tmp_path):
    flags = (HABITS, "--habit", "seeded_once", "--resume")
    solved(tmp_path, *flags, "--max-iterations", 1, code=3)
    assert ANOTHER in refused("run", *flags, "--out", tmp_path, ranks=3)
    assert_optimum(solved(tmp_path, *flags, ranks=2), OPTIMUM)
    output = cli("verify", tmp_path, ranks=3).stdout
    assert "Verified." in output and "checks the solution, and not the bound" in output
    assert f"{OPTIMUM:.6f}"[:-1] in cli("evaluate", tmp_path).stdout
    assert ANOTHER in refused("evaluate", tmp_path, ranks=3)


@pytest.mark.parametrize("command", [["compare"], ["saa", "--samples", 4]], ids=lambda c: c[0])
def test_a_study_never_mixes_two_builds_of_a_scenario(tmp_path, command):
    message = refused(*command, HABITS, "--habit", "seeded_once", cwd=tmp_path)
    assert "another model each time that it is built" in message


def test_unseeded_data_is_named_when_it_cannot_be_resumed_or_verified(tmp_path):
    flags = (HABITS, "--habit", "unseeded", "--resume")
    solved(tmp_path, *flags)
    assert "a fixed seed" in refused("run", *flags, "--out", tmp_path)
    assert "another model each time that it is built" in cli("verify", tmp_path, code=1).stdout


def test_names_in_another_order_are_named_by_resume_and_verify(tmp_path):
    flags, env = (HABITS, "--habit", "names", "--resume"), {"HABITS_SHIFT": 1}
    assert_optimum(solved(tmp_path, *flags), OPTIMUM)
    assert "sorted(names)" in refused("run", *flags, "--out", tmp_path, env=env)
    assert "sorted(names)" in refused("verify", tmp_path, env=env)
