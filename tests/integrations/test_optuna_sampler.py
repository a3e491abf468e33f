import pickle

import pytest

from tests.integrations.minima import found
from tests.problems import himmelblau
from tests.support import need_module

optuna = need_module("optuna")
Sampler = need_module("manypeaks.integrations.optuna").Sampler


def objective(trial):
    return himmelblau(trial.suggest_float("x", -5, 5), trial.suggest_float("y", -5, 5))


def test_it_finds_the_four_minima():
    study = optuna.create_study(sampler=Sampler(seed=1), direction="maximize")
    study.optimize(lambda trial: -objective(trial), 250)
    optima = study.sampler.optima(study)
    assert found(optimum.x for optimum in optima) == len(optima) == 4
    assert all(study.trials[optimum.trial_id].params == optimum.params for optimum in optima)


def test_threads_with_failed_and_pruned_trials():
    def fragile(trial):
        if (x := trial.suggest_float("x", -5, 5)) < -4:
            raise ArithmeticError
        if (y := trial.suggest_float("y", -5, 5)) > 4:
            trial.report(-1.0, 0)
            raise optuna.TrialPruned
        return (x - 1) ** 2 + y**2

    study = optuna.create_study(sampler=Sampler(seed=1))
    for x, y in (-4.5, 0), (0, 4.5):
        study.enqueue_trial({"x": x, "y": y})
    study.optimize(fragile, 100, n_jobs=3, catch=[ArithmeticError])
    assert study.sampler.optima(study)[0].x == pytest.approx([1, 0], abs=0.01)


@pytest.mark.filterwarnings("ignore:Fixed parameter")
def test_it_starts_from_an_earlier_history():
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(1))
    for fixed in {"x": 3.0, "y": 2.0}, {"x": 9.0, "y": 0.0}:
        study.enqueue_trial(fixed)
    study.optimize(objective, 10)
    study.sampler = Sampler(seed=1)
    study.enqueue_trial({"x": 1.0})
    study.optimize(objective, 5)
    study = pickle.loads(pickle.dumps(study))
    study.optimize(objective, 5)
    assert study.sampler.optima(study)[0].trial_id == 0
    assert len({tuple(trial.params.values()) for trial in study.trials}) == 20


def test_every_kind_of_parameter_and_a_constraint():
    def mixed(trial):
        count = trial.suggest_int("count", 1, 100, log=True)
        gap = trial.suggest_float("gap", 0, 1, step=0.1)
        kind = trial.suggest_categorical("kind", [None, "b"])
        trial.suggest_int("fixed", 2, 2)
        trial.set_constraint("least", 10 - count)
        return count / 10 + (gap - 0.3) ** 2 + (kind is not None)

    study = optuna.create_study(sampler=Sampler(seed=1))
    study.optimize(mixed, 150)
    best = study.sampler.optima(study)[0].params
    assert best == {"count": 10, "gap": pytest.approx(0.3), "kind": None, "fixed": 2}


def test_several_goals_give_the_front_that_optuna_sees():
    def beam(trial):
        a, b = trial.suggest_float("a", 0, 1), trial.suggest_float("b", 0, 1)
        if b > 0.8:
            raise ArithmeticError
        trial.set_constraint("thin", 0.2 - a)
        return 1 + a + b, 40 * a - 10 * b

    study = optuna.create_study(sampler=Sampler(seed=1), directions=["minimize", "maximize"])
    study.enqueue_trial({"a": 0.5, "b": 0.0})
    study.optimize(beam, 40, catch=[ArithmeticError])
    front = study.sampler.front(study)
    assert {d.trial_id for d in front if not d.beaten} == {t.number for t in study.best_trials}
    for design in front:
        trial = study.trials[design.trial_id]
        assert design.params == trial.params
        assert [design.outputs["values_0"], design.outputs["values_1"]] == trial.values
    assert study.sampler.front(study, 2) == [front[0], front[-1]]
    with pytest.raises(ValueError, match="call `front`"):
        study.sampler.optima(study)


def test_too_many_goals_are_refused_before_a_run():
    study = optuna.create_study(sampler=Sampler(), directions=["minimize"] * 5)
    with pytest.raises(ValueError, match="has 5 goals"):
        study.optimize(objective, 1)
