"""Distributions, samples and reduction, against their closed forms."""

import math

import h5py
import numpy as np
import pytest
from cli_support import MODULES, solved
from scipy import stats

from ngbd_mpi import Discrete, InputError, LogNormal, Normal, Triangular, Uniform
from ngbd_mpi.commands.cli import main
from ngbd_mpi.sources.loading import load_target
from ngbd_mpi.uncertainty.joint import SAMPLERS, Draws, Uncertainty
from ngbd_mpi.uncertainty.reduction import reduce

NEWSVENDOR = str(MODULES / "newsvendor.py")
HALF_NORMAL = math.sqrt(2 / math.pi)


@pytest.mark.parametrize(
    ("law", "mean", "sd"),
    [
        (Normal(3, 2), 3, 2),
        (Normal(0, 1, low=0), HALF_NORMAL, math.sqrt(1 - HALF_NORMAL**2)),
        (LogNormal(10, 3), 10, 3),
        (Uniform(2, 8), 5, math.sqrt(3)),
        (Triangular(0, 1, 5), 2, math.sqrt(21 / 18)),
        (Discrete([4, 1], [0.25, 0.75]), 1.75, 3 * math.sqrt(0.1875)),
    ],
)
def test_grids_and_samples_have_the_right_moments(law, mean, sd):
    one = Uncertainty({"a": law})
    assert one.grid(1).values[0, 0] == pytest.approx(mean)
    for draws in (one.grid(200), *(one.sample(2**15, sampler) for sampler in SAMPLERS)):
        values, weights = draws.values[:, 0], draws.probabilities
        assert weights.sum() == pytest.approx(1)
        assert weights @ values == pytest.approx(mean, abs=0.02 * sd)
        assert math.sqrt(weights @ (values - mean) ** 2) == pytest.approx(sd, rel=0.02)


def test_a_truncated_lognormal_stays_within_its_ends():
    law = LogNormal(10, 5, low=8, high=20)
    values = Uncertainty({"a": law}).sample(10_000).values
    assert 8 <= values.min() < 8.01 and 19.9 < values.max() <= 20
    assert law.expected == pytest.approx(values.mean(), rel=1e-4)


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_rank_correlations_are_met_and_margins_kept(sampler):
    laws = {"a": LogNormal(1, 1), "b": Uniform(0, 1), "c": Normal(0, 1)}
    values = Uncertainty(laws, {("a", "b"): 0.7, ("c", "b"): -0.4}).sample(2**14, sampler).values
    wanted = [[1, 0.7, 0], [0.7, 1, -0.4], [0, -0.4, 1]]
    assert stats.spearmanr(values).statistic == pytest.approx(np.array(wanted), abs=0.02)
    assert stats.kstest(values[:, 1], "uniform").statistic < 0.015


def test_a_latin_hypercube_has_one_point_in_each_stratum():
    values = Uncertainty({"a": Uniform(0, 50), "b": Uniform(0, 50)}).sample(50, "lhs").values
    assert (np.sort(values.astype(int), axis=0) == np.arange(50)[:, None]).all()


@pytest.mark.parametrize(
    "make",
    [
        lambda: Normal(0, -1),
        lambda: Normal(0, 1, low=9),
        lambda: Normal("1", 1),
        lambda: LogNormal(0, 1),
        lambda: Uniform(2, 2),
        lambda: Triangular(0, 6, 5),
        lambda: Discrete([1, 2], [0.5, 0.6]),
        lambda: Uncertainty({"a": Uniform(0, 1)}, {("a", "b"): 0.5}),
        lambda: Uncertainty(
            dict.fromkeys("abc", Uniform(0, 1)),
            {("a", "b"): 0.9, ("b", "c"): 0.9, ("a", "c"): -0.9},
        ),
    ],
)
def test_impossible_distributions_are_refused(make):
    with pytest.raises(InputError):
        make()


def test_reduction_keeps_real_scenarios_with_the_mass_of_their_neighbours():
    rng = np.random.default_rng(0)
    values = np.concatenate([rng.normal(0, 0.01, 300), rng.normal(1, 0.01, 100)])[:, None]
    kept = reduce(Draws(values, np.full(400, 1 / 400)), 2)
    assert kept.probabilities == pytest.approx([0.75, 0.25])
    assert (kept.values == values[[int(name) for name in kept.names]]).all()
    assert kept.values[:, 0] == pytest.approx([0, 1], abs=0.005)


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_samples_do_not_depend_on_the_number_of_ranks(tmp_path, sampler):
    tables = []
    for ranks, seed in ((1, 5), (3, 5), (1, 6)):
        folder = tmp_path / f"{ranks}-{seed}"
        solved(folder, "--samples", 12, "--sampler", sampler, "--seed", seed, ranks=ranks)
        with h5py.File(folder / "solution.h5") as root:
            tables.append(root["tables/parameters/values"][()])
    assert (tables[0] == tables[1]).all() and (tables[0] != tables[2]).all()


def test_a_table_of_scenarios_serves_a_module_and_is_found_again(tmp_path, monkeypatch):
    (tmp_path / "own.csv").write_text("scenario;Demand;probability\ndry;2,5;30%\nwet;8;70%\n")
    record = solved(tmp_path / "run", NEWSVENDOR, "--scenarios", "own.csv", cwd=tmp_path)
    assert record["first_stage"] == {"stock": 8}
    assert record["objective"] == pytest.approx(3 * (0.3 * 2.5 + 0.7 * 8) - 9.6)
    monkeypatch.chdir(MODULES)
    assert main(["verify", str(tmp_path / "run")]) == 0


def test_opaque_scenarios_are_sampled_by_their_probability():
    flags = ["--instance-name", "north_4", "--weights", "rising", "--samples", "1000"]
    problem = load_target(str(MODULES / "depots.py"), flags).problem
    assert list(problem.scenarios) == [f"Scenario{k}" for k in (1, 2, 3, 4)]
    assert problem._probabilities == pytest.approx([0.1, 0.2, 0.3, 0.4], abs=0.002)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--points", "3", "--samples", "9"], "--points makes a grid"),
        (["--samples", "2000000"], "pass the limit of 1,000,000"),
        (["--points", "40"], "use at most 31"),
        (["--samples", "9", "--sampler", "halton"], "choose one of mc, lhs, sobol"),
        (["--seed", "3"], "--seed needs"),
        (["--reduce", "0"], "at least 1"),
        (["sarawak1_plain", "--reduce", "3"], "need uncertain parameters"),
    ],
)
def test_flags_at_odds_are_refused(flags, words, capsys):
    assert main(["run", *flags]) == 2
    assert words in capsys.readouterr().err
