"""A generator of the gest-api standard, as libEnsemble runs them."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from gest_api import vocs as fields
from gest_api.generator import Generator as StandardGenerator

from manypeaks.integrations.private_session import private_session
from manypeaks.results import Design, Optimum
from manypeaks.session import Session
from manypeaks_proto.errors import InvalidInput
from manypeaks_proto.goals import MOST_GOALS


class Generator(StandardGenerator):  # type: ignore[misc]
    """Suggests points, to find the distinct optima of a VOCS, or with several objectives its front.

    NaN as an objective or a constraint is a failed run. `ingest` also takes earlier runs.

    Parameters
    ----------
    vocs
        Continuous and discrete variables, up to four objectives, constraints and constants.
    seed, algorithm, options
        As in `manypeaks.minimize`.
    """

    def __init__(
        self,
        vocs: fields.VOCS,
        *,
        seed: int | None = None,
        algorithm: str = "auto",
        options: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(vocs)
        self.vocs = vocs
        self._settings = {"seed": seed, "algorithm": algorithm, "options": options}
        self._waiting: dict[tuple[Any, ...], list[int]] = {}
        """The ids of the trials in flight, by their points."""

    def suggest(self, num_points: int | None = None) -> list[dict[str, Any]]:
        """Return that many new points; by default, one."""
        count = 1 if num_points is None else int(num_points)
        trials = self._session.ask(count)
        if len(trials) < count:
            self._session.release([trial.id for trial in trials])
            raise InvalidInput(f"{count} points were asked for, but only {len(trials)} are left")
        for trial in trials:
            self._waiting.setdefault(self._key(trial.params), []).append(trial.id)
        constants = {name: constant.value for name, constant in self.vocs.constants.items()}
        return [{**trial.params, **constants} for trial in trials]

    def ingest(self, results: list[dict[str, Any]]) -> None:
        """Take evaluated points, in any order."""
        objectives = list(self.vocs.objectives)
        for name in (*self.vocs.variables, *objectives, *self.vocs.constraints):
            if any(name not in result for result in results):
                raise InvalidInput(f"each result needs '{name}'; for a failed run, give NaN")
        earlier = []
        for result in results:
            value, goals = (None, objectives) if objectives[1:] else (result[objectives[0]], [])
            outputs = {name: result[name] for name in (*goals, *self.vocs.constraints)}
            if ids := self._waiting.get(key := self._key(result)):
                self._session.tell(ids[0], value, outputs)
                del ids[0]
                if not ids:
                    del self._waiting[key]
            else:
                params = {name: result[name] for name in self.vocs.variables}
                earlier.append((params, value, outputs))
        if earlier:
            self._session.import_runs(earlier)

    def optima(self) -> list[Optimum]:
        """The distinct optima among the results so far, best first."""
        return self._session.optima()

    def front(self, count: int | None = None) -> list[Design]:
        """With several objectives: the designs on the front, or so many well-spread ones."""
        return self._session.front(count)

    def _validate_vocs(self, vocs: fields.VOCS) -> None:
        goals = fields.MinimizeObjective | fields.MaximizeObjective
        given = vocs.objectives.values()
        if not (0 < len(given) <= MOST_GOALS and all(isinstance(one, goals) for one in given)):
            raise InvalidInput(
                f"manypeaks needs 1 to {MOST_GOALS} objectives, each to MINIMIZE or to MAXIMIZE"
            )
        for name, variable in vocs.variables.items():
            if isinstance(variable, fields.ContextualVariable) or np.dtype(variable.dtype).shape:
                raise InvalidInput(f"variable '{name}' must be one value that manypeaks may choose")

    @cached_property
    def _session(self) -> Session:
        """Made at the first use, since libEnsemble may first copy us to another process."""
        ways = {
            name: "maximize" if isinstance(objective, fields.MaximizeObjective) else "minimize"
            for name, objective in self.vocs.objectives.items()
        }
        return private_session(
            {name: _variable(variable) for name, variable in self.vocs.variables.items()},
            **({"goals": ways} if len(ways) > 1 else {"goal": next(iter(ways.values()))}),
            constraints={name: _limits(one) for name, one in self.vocs.constraints.items()},
            **self._settings,
        )

    def _key(self, point: Mapping[str, Any]) -> tuple[Any, ...]:
        """A point as it comes back, when it was stored with its variables' types."""
        return tuple(
            np.array(point[name], variable.dtype).item() if variable.dtype else point[name]
            for name, variable in self.vocs.variables.items()
        )


def _variable(variable: Any) -> dict[str, Any]:
    if isinstance(variable, fields.DiscreteVariable):
        return {"choices": sorted(variable.values, key=repr)}  # a set has no fixed order
    low, high = variable.domain
    step = {"step": 1} if np.dtype(variable.dtype).kind in "iu" else {}
    return {"low": low, "high": high, **step}


def _limits(constraint: Any) -> dict[str, float]:
    if isinstance(constraint, fields.BoundsConstraint):
        return dict(zip(("low", "high"), constraint.range, strict=True))
    return {
        "high" if isinstance(constraint, fields.LessThanConstraint) else "low": constraint.value
    }
