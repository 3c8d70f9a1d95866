import subprocess
import sys

import numpy as np
import pytest
from core_support import QUICK, assert_same_distribution, draw_counts, hauls_of

import effn
from effn.methods.bayes import inputs as sampling_error
from effn.process import model_inputs as process_error
from effn.process.series import mean_model, series_of
from effn.sampler import cache, machine_code
from effn.sampler import nuts as sampler


def problem_for(builder, seed):
    hauls = effn.simulate(model=2, years=5 + seed, hauls=8, fish=30 * (1 + seed), seed=seed).hauls
    if builder == "process_error":
        series = series_of(hauls, (), None, None, True)
        return process_error.problem(series.samples, *mean_model(series), effn.Prior())
    return sampling_error.problem(hauls.samples, effn.Prior(), pool=builder == "pooled_years")


@pytest.mark.parametrize("builder", ["independent_years", "pooled_years", "process_error"])
def test_code_compiled_for_other_data_gives_the_pymc_models_density(builder):
    code = machine_code.machine_code(problem_for(builder, 0), lambda: None)
    problem = problem_for(builder, 1)
    assert machine_code.machine_code(problem, pytest.fail) is code
    model = problem.model()
    density = model.compile_logp(mode="FAST_COMPILE")
    point = np.random.default_rng(0).normal(size=problem.size)

    def by_pymc(x):
        pieces = np.split(x, np.cumsum(list(problem.free.values()))[:-1])
        named = zip(problem.free, pieces, strict=True)
        return density({name: piece.reshape((-1,) * model[name].ndim) for name, piece in named})

    found = code.evaluate(problem, point)
    assert found[0] == pytest.approx(by_pymc(point), rel=1e-12)
    step = 1e-4 * np.random.default_rng(1).normal(size=problem.size)
    slope = (by_pymc(point + step) - by_pymc(point - step)) / 2
    assert found[1 : 1 + problem.size] @ step == pytest.approx(slope, rel=1e-4)


def test_nutpies_own_compiler_takes_over_and_agrees(monkeypatch):
    hauls = hauls_of(draw_counts(np.random.default_rng(0), hauls=6))
    long = effn.Sampling(draws=20_000)
    usual = effn.estimate(hauls, "bayes", sampling=long)

    def unable(*_):
        raise NotImplementedError("an operation")

    monkeypatch.setattr(sampler, "machine_code", unable)
    with pytest.warns(effn.EffnWarning, match="nutpie's is used"):
        fallback = effn.estimate(hauls, "bayes", seed=1, sampling=long)
    assert_same_distribution(usual.posterior.n_eff[..., 0], fallback.posterior.n_eff[..., 0])


def test_a_damaged_entry_is_ignored(tmp_path, monkeypatch):
    monkeypatch.setenv("EFFN_CACHE", str(tmp_path))
    cache.write("model 1.0", b"code")
    assert (cache.read("model 1.0"), cache.read("model 1.1")) == (b"code", None)
    (entry,) = tmp_path.iterdir()
    entry.write_bytes(entry.read_bytes()[:-1])
    assert cache.read("model 1.0") is None


def test_a_cache_that_cannot_be_written_does_not_stop_a_fit(tmp_path, monkeypatch):
    hauls = hauls_of(draw_counts(np.random.default_rng(0)))
    usual = effn.estimate(hauls, "bayes", sampling=QUICK).table
    (tmp_path / "home").touch()
    monkeypatch.setenv("EFFN_CACHE", str(tmp_path / "home" / "cache"))
    monkeypatch.setattr(machine_code, "_loaded", {})
    assert effn.estimate(hauls, "bayes", sampling=QUICK).table.equals(usual)


def test_concurrent_first_runs_agree_and_later_runs_skip_pymc(tmp_path, monkeypatch):
    monkeypatch.setenv("EFFN_CACHE", str(tmp_path))
    script = (
        "import effn, sys; hauls = effn.simulate(years=1, hauls=9).hauls;"
        "print(effn.estimate(hauls, 'bayes').table.n_eff[0], 'pymc' in sys.modules)"
    )

    def start():
        return subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True)

    cold = [process.communicate()[0].split() for process in [start(), start()]]
    warm = start().communicate()[0].split()
    assert cold[0][0] == cold[1][0] == warm[0]
    assert "True" in (cold[0][1], cold[1][1])
    assert warm[1] == "False"
    assert len(list(tmp_path.iterdir())) == 1
