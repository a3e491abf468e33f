"""A sampler for Optuna."""

import math
import threading
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.samplers import BaseSampler, RandomSampler
from optuna.search_space import intersection_search_space
from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState

from manypeaks.integrations.private_session import private_session
from manypeaks.results import Design, Optimum, Trial
from manypeaks_proto.errors import InvalidInput
from manypeaks_proto.goals import MOST_GOALS

Space = dict[str, BaseDistribution]

_FINISHED = (TrialState.COMPLETE, TrialState.FAIL, TrialState.PRUNED)


class Sampler(BaseSampler):
    """Searches for every distinct optimum: `optuna.create_study(sampler=Sampler(seed=1))`.

    With two to four directions, it searches for the front and each family of designs on it.

    It searches the parameters that all complete trials share. Any other is drawn at random, and so
    is the first trial. A failed or pruned trial counts as worse than any value.

    Parameters
    ----------
    seed, algorithm, options
        As in `manypeaks.minimize`.
    """

    def __init__(
        self,
        *,
        seed: int | None = None,
        algorithm: str = "auto",
        options: Mapping[str, Any] | None = None,
    ) -> None:
        self._settings: dict[str, Any] = {"seed": seed, "algorithm": algorithm, "options": options}
        self._random = RandomSampler(None if seed is None else seed % 2**32)
        self._lock = threading.Lock()
        self._search: _Search | None = None

    def optima(self, study: Study) -> list[Optimum]:
        """The distinct optima of any study, best first. A `trial_id` is Optuna's trial number."""
        if len(study.directions) > 1:
            raise InvalidInput("this study has several goals, and so no optima; call `front`")
        space = _shared_space(study)
        with self._lock:
            return self._up_to_date(study, space).optima(study) if space else []

    def front(self, study: Study, count: int | None = None) -> list[Design]:
        """The front of any study with several goals; with `count`, so many well-spread designs.

        A `trial_id` is Optuna's trial number. The `outputs` have the goals, under the study's
        metric names or as "values_0" and so on, and the constraints.
        """
        if len(study.directions) == 1:
            raise InvalidInput("this study has one goal, and so no front; call `optima`")
        space = _shared_space(study)
        with self._lock:
            return self._up_to_date(study, space).front(study, count) if space else []

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> Space:
        if len(study.directions) > MOST_GOALS:
            raise InvalidInput(
                f"this study has {len(study.directions)} goals, and manypeaks' sampler takes "
                f"{MOST_GOALS} at most. Make some of them constraints"
            )
        return _shared_space(study)

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: Space
    ) -> dict[str, Any]:
        if not search_space:
            return {}
        with self._lock:
            return self._up_to_date(study, search_space).ask(trial.number)

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        return self._random.sample_independent(study, trial, param_name, param_distribution)

    def reseed_rng(self) -> None:
        self._random.reseed_rng()

    def __getstate__(self) -> dict[str, Any]:
        """A copy starts again from the study's trials."""
        return {**vars(self), "_lock": None, "_search": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def _up_to_date(self, study: Study, space: Space) -> "_Search":
        finished = study.get_trials(deepcopy=False, states=_FINISHED)
        limited = sorted({name for trial in finished for name in _constraints(trial)})
        # A study that was deleted and made anew has its old name, but not its old first trial.
        began = study.get_trials(deepcopy=False)[0].datetime_start
        subject = study.study_name, began, space, limited
        if self._search is None or self._search.subject != subject:
            ways = [direction.name.lower() for direction in study.directions]
            goals = {f"g{at}": way for at, way in enumerate(ways)}
            settings = self._settings | ({"goals": goals} if len(ways) > 1 else {"goal": ways[0]})
            self._search = _Search(subject, space, limited, settings)
        self._search.catch_up(finished)
        return self._search


class _Search:
    """A session that follows a study. Names and choices are numbered, as Optuna allows any."""

    def __init__(
        self, subject: object, space: Space, limited: list[str], settings: Mapping[str, Any]
    ) -> None:
        self.subject, self._space, self._limited = subject, space, limited
        self._session = private_session(
            {f"x{at}": _variable(distribution) for at, distribution in enumerate(space.values())},
            constraints={f"c{at}": {"high": 0} for at in range(len(limited))},
            **settings,
        )
        self._asked: dict[int, Trial] = {}
        self._seen: set[int] = set()

    def ask(self, number: int) -> dict[str, Any]:
        """No params if there is no new point just now."""
        for trial in self._session.ask():
            self._asked[number] = trial
            values = zip(self._space.items(), trial.params.values(), strict=True)
            return {name: kind.to_external_repr(value) for (name, kind), value in values}
        return {}

    def catch_up(self, finished: list[FrozenTrial]) -> None:
        runs = []
        for trial in (trial for trial in finished if trial.number not in self._seen):
            self._seen.add(trial.number)
            point, (value, outputs) = self._point(trial), self._result(trial)
            asked = self._asked.pop(trial.number, None)
            # A trial that fails early has only some of its params.
            if asked and point.items() <= asked.params.items():
                if value is None and not outputs:
                    self._session.fail(asked.id, trial.state.name.lower())
                else:
                    self._session.tell(asked.id, value, outputs)
                continue
            if asked:  # the user fixed some params, so this point is still to be run
                self._session.release(asked.id)
            if len(point) == len(self._space):
                runs.append((point, value, outputs))
        try:
            if runs:
                self._session.import_runs(runs)
        except InvalidInput:  # an enqueued trial can lie outside its own range
            for run in runs:
                with suppress(InvalidInput):
                    self._session.import_runs([run])

    def optima(self, study: Study) -> list[Optimum]:
        complete = study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])

        def as_in_study(optimum: Optimum) -> Optimum:
            trial = self._nearest([t for t in complete if t.value == optimum.value], optimum)
            params, outputs = dict(trial.params), _constraints(trial)
            return replace(optimum, params=params, outputs=outputs, trial_id=trial.number)

        return list(map(as_in_study, self._session.optima()))

    def front(self, study: Study, count: int | None) -> list[Design]:
        complete = study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
        places = range(len(study.directions))
        names = study.metric_names or [f"values_{at}" for at in places]

        def as_in_study(design: Design) -> Design:
            values = [design.outputs[f"g{at}"] for at in places]
            trial = self._nearest([t for t in complete if t.values == values], design)
            outputs = _constraints(trial) | dict(zip(names, values, strict=True))
            return replace(
                design, params=dict(trial.params), outputs=outputs, trial_id=trial.number
            )

        return list(map(as_in_study, self._session.front(count)))

    def _nearest(self, trials: list[FrozenTrial], found: Optimum | Design) -> FrozenTrial:
        return min(trials, key=lambda t: math.dist(self._point(t).values(), found.params.values()))

    def _point(self, trial: FrozenTrial) -> dict[str, Any]:
        point = {}
        for at, (name, kind) in enumerate(self._space.items()):
            if trial.distributions.get(name) == kind:
                number = kind.to_internal_repr(trial.params[name])
                point[f"x{at}"] = number if isinstance(kind, FloatDistribution) else int(number)
        return point

    def _result(self, trial: FrozenTrial) -> tuple[float | None, dict[str, float]]:
        given = _constraints(trial)
        if trial.state != TrialState.COMPLETE or len(given) < len(self._limited):
            return None, {}
        outputs = {f"c{at}": given[name] for at, name in enumerate(self._limited)}
        if len(trial.values) == 1:
            return trial.value, outputs
        return None, outputs | {f"g{at}": value for at, value in enumerate(trial.values)}


def _shared_space(study: Study) -> Space:
    shared = intersection_search_space(study.get_trials(deepcopy=False))
    return {name: kind for name, kind in shared.items() if not kind.single()}


def _constraints(trial: FrozenTrial) -> dict[str, float]:
    return dict(getattr(trial, "constraints", {}))  # from Optuna 5 on


def _variable(kind: BaseDistribution) -> dict[str, Any]:
    if isinstance(kind, CategoricalDistribution):
        return {"choices": list(range(len(kind.choices)))}
    assert isinstance(kind, FloatDistribution | IntDistribution)
    step = {} if kind.step is None else {"step": kind.step}
    return {"low": kind.low, "high": kind.high, "scale": "log" if kind.log else "linear", **step}
