"""Checks the keys under `[simulator]` that say how a run's output becomes a trial's result."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from manypeaks.simulator import dakota, keys, reading, sources
from manypeaks.simulator.keys import READING_KEYS
from manypeaks.simulator.names import Draft, Names, as_formula
from manypeaks.simulator.sources import Source
from manypeaks_proto.curves import MOST_POINTS
from manypeaks_proto.errors import InvalidInput
from manypeaks_proto.values import as_mapping, as_whole, check_keys, shown

if TYPE_CHECKING:
    from manypeaks.simulator.series import Series

KEYS = (
    *READING_KEYS,
    *("value", "residuals", "series", "outputs", "derived", "tables"),
    *("dakota", "responses", "calibration_terms"),
)
_MAX_TERMS = 100_000


@dataclass(frozen=True)
class Recipe:
    """How to get a result. A fit has `series` or `residuals`, and one other goal a `value`.

    Several goals have neither: they are among the `outputs`.
    """

    value: Source | None
    series: tuple["Series", ...]
    residuals: tuple[Source, ...]
    outputs: Mapping[str, Source]
    named: sources.Named
    responses: tuple[str, ...]
    """The numbers that a Dakota driver is asked for; none for any other simulator."""

    @property
    def fits(self) -> bool:
        return bool(self.series or self.residuals)

    @property
    def deciding(self) -> list[Source]:
        """The sources of the value or the residuals."""
        curves = [source for one in self.series for source in one.sources]
        return [*curves, *self.residuals] if self.value is None else [self.value]

    @property
    def curves(self) -> dict[str, dict[str, Any]]:
        """The session's setting of this name, which must account for every residual."""
        if self.residuals or sum(len(one.measured) for one in self.series) > MOST_POINTS:
            return {}
        return {
            one.name: {
                "axis": one.axis,
                "at": one.places.tolist(),
                "measured": one.measured.tolist(),
                "uncertainty": one.uncertainty.tolist(),
            }
            for one in self.series
        }

    @property
    def every_source(self) -> list[Source]:
        return [*self.deciding, *self.outputs.values(), *self.named.values()]

    @property
    def files(self) -> dict[str, bool]:
        return sources.files_read(self.every_source)


def to_recipe(
    table: Mapping[str, Any], home: Path, definition: Mapping[str, Any], names: Names
) -> Recipe:
    fits, constrained = definition["goal"] == "fit", list(definition["constraints"])
    goals = list(definition["goals"])
    _check_goal(table, fits, bool(goals))
    series = _series_texts(table.get("series", {}))
    listed = table.get("value", table.get("residuals", []))
    key = "residuals" if fits else "value"
    if not fits and "value" in table:
        listed = [listed]
    drafts: list[Draft] = [as_formula(one, key) for one in _as_list(listed)]
    is_computed = bool(drafts or series)
    outputs: dict[str, Draft] = {}
    responses: tuple[str, ...] = ()
    if keys.flag(table, "dakota"):
        responses, terms = _responses(table, goals, constrained, fits, is_computed)
        if terms:
            first = dakota.Response(responses[0], responses)
            drafts.append(dakota.Terms(terms, responses) if fits else first)
        outputs |= {name: dakota.Response(name, responses) for name in responses[terms:]}
        read = reading.Reading(dakota.RESULTS)
    else:
        read = _main_reading(table, fits, is_computed)
        drafts += [] if is_computed or goals else [read]
    for name, draft in _outputs(table, read, responses).items():
        if outputs.setdefault(name, draft) != draft:
            raise InvalidInput(f"output {name!r} has the name of one of the `responses`")
    for name, draft in outputs.items():
        names.add(name, draft, f"output {name!r}")
    _add_derived(table, read, names)
    for name in goals:
        if name in names:  # a variable or a derived value needs no output of its own
            outputs.setdefault(name, f"`{name}`")
    if not (fits or goals or "value" in names):
        names.add("value", drafts[0], key)
    names.will_use([*drafts, *(text for texts in series.values() for text in texts.values())])
    names.check(table.get("tables", {}), home, read.output)

    found = [names.source(draft, key) for draft in drafts]
    checked = {name: names.source(draft, f"output {name!r}") for name, draft in outputs.items()}
    single = {f"output {name!r}": source for name, source in checked.items()}
    for where, source in (single if fits or goals else {"the value": found[0], **single}).items():
        if sources.is_column(source):
            raise InvalidInput(
                f"{where} must be one number, but is a column. Use a formula such as max(COLUMN);"
                " a column can get its name under [simulator.derived]"
            )
    made = tuple(_series(name, texts, names) for name, texts in series.items())
    value, residuals = (None, tuple(found)) if fits or goals else (found[0], ())
    return Recipe(value, made, residuals, checked, names.named, responses)


def _check_goal(table: Mapping[str, Any], fits: bool, has_goals: bool) -> None:
    if fits and has_goals:
        raise InvalidInput("give `goal` or `goals`, not both")
    for key in ("value", "pattern", "json", "match") * has_goals:
        if key in table:
            raise InvalidInput(
                f"with several goals there is no value, so `{key}` has no use here. Give each goal"
                " an output of its name, under [simulator.outputs]"
            )
    for key in "residuals", "series", "calibration_terms":
        if key in table and not fits:
            raise InvalidInput(f'`{key}` is for a fit; put goal = "fit" at the top of the file')
    if "value" in table and fits:
        raise InvalidInput(
            "a fit's value follows from its residuals; for `value`, write `residuals`"
        )


def _as_list(given: object) -> list[object]:
    return given if type(given) is list else [given]


def _main_reading(table: Mapping[str, Any], fits: bool, is_computed: bool) -> reading.Reading:
    """Its file is the default for the outputs and the tables too."""
    for key in "responses", "calibration_terms", "analysis_components":
        if key in table:
            instead = {"responses": "outputs", "analysis_components": "command"}.get(key, "series")
            raise InvalidInput(
                f"`{key}` is for a Dakota driver; set dakota = true, or use `{instead}`"
            )
    for key in ("pattern", "json", "match") * is_computed:
        if key in table:
            what = "residuals come" if fits else "value comes"
            raise InvalidInput(
                f"the {what} from formulas, so `{key}` has no use here. To use that number in one,"
                " give it a name under [simulator.outputs]"
            )
    read = keys.to_reading(table, reading.STDOUT, "[simulator]")
    if fits and table.get("match", "all") != "all":
        raise InvalidInput("a fit takes every match as a residual; leave `match` out")
    return replace(read, match=reading.ALL) if fits else read


def _outputs(
    table: Mapping[str, Any], read: reading.Reading, responses: tuple[str, ...]
) -> dict[str, Draft]:
    outputs: dict[str, Draft] = {}
    listed = as_mapping(table.get("outputs", {}), "outputs", r"{stress = 'stress = (\S+)'}")
    for name, spec in listed.items():
        where = f"output {shown(name)}"
        if isinstance(spec, str):  # read the way that the value is
            spec = {"pattern" if read.json is None else "json": spec}
        if responses and not (isinstance(spec, dict) and "formula" in spec):
            raise InvalidInput(
                "`outputs` has no use with dakota = true, but for formulas; name `responses`"
            )
        outputs[name] = _draft(name, spec, read.output, where)
    return outputs


def _add_derived(table: Mapping[str, Any], read: reading.Reading, names: Names) -> None:
    for name, spec in as_mapping(table.get("derived", {}), "derived", '{r = "d / 2"}').items():
        where = f"derived {shown(name)}"
        if name in names:
            raise InvalidInput(f"{where} has the name of a variable or an output; rename it")
        spec = spec if isinstance(spec, dict) else {"formula": spec}
        names.add(name, _draft(name, spec, read.output, where), where)


def _draft(name: str, given: object, default_output: str, where: str) -> Draft:
    if not (name.strip() and name.isprintable()):
        raise InvalidInput(f"{where} needs a printable name")
    spec = as_mapping(given, where, r"{pattern = 'stress = (\S+)'}")
    check_keys(spec, (*READING_KEYS, "formula"), where)
    if "formula" in spec:
        if len(spec) > 1:
            raise InvalidInput(f"{where} has a `formula`, so it can have no other key")
        return as_formula(spec["formula"], where)
    try:
        return keys.to_reading(spec, default_output, where)
    except InvalidInput as error:
        if "needs one group" not in str(error):
            raise
        raise InvalidInput(f'{error}. For arithmetic, write {{ formula = "..." }}') from None


def _responses(
    table: Mapping[str, Any],
    goals: list[str],
    constrained: list[str],
    fits: bool,
    is_computed: bool,
) -> tuple[tuple[str, ...], int]:
    """Their names, and how many of the first are the value or the residuals."""
    for key in READING_KEYS:
        if key in table:
            raise InvalidInput(f"`{key}` has no use with dakota = true; name `responses` instead")
    listed = table.get("outputs", {})
    needed = dict.fromkeys([*goals, *constrained])
    constrained = [name for name in needed if not (type(listed) is dict and name in listed)]
    first = [] if goals else ["obj_fn"]
    if "calibration_terms" in table:
        count = as_whole(table["calibration_terms"], "calibration_terms")
        if not 1 <= count <= _MAX_TERMS:
            raise InvalidInput(f"calibration_terms must be from 1 to {_MAX_TERMS:,}; got {count}")
        first = [f"least_sq_term_{place}" for place in range(1, count + 1)]
    elif fits and not is_computed:
        raise InvalidInput(
            "a fit with a Dakota driver needs `calibration_terms`: how many residuals it writes"
        )
    names = tuple(keys.texts(table.get("responses", [*first, *constrained]), "responses"))
    if not names or len(set(names)) < len(names) or any(len(name.split()) != 1 for name in names):
        raise InvalidInput("responses must be distinct names without spaces, the objective first")
    if len(names) < len(first):
        raise InvalidInput(
            f"`responses` must name all {len(first)} calibration terms, or be left out"
        )
    return names, 0 if is_computed and "calibration_terms" not in table else len(first)


def _series_texts(given: object) -> dict[str, dict[str, str]]:
    """Each series' formulas, by keys such as "measured.y"."""
    example = '{x = "lab.time", y = "lab.flow"}'
    found = {}
    for name, spec in as_mapping(given, "series", "{flow = {measured = ...}}").items():
        where = f"series {shown(name)}"
        if name in ("measured", "simulated", "uncertainty"):
            raise InvalidInput("each series needs a name, as in [simulator.series.flow]")
        spec = as_mapping(spec, where, f"{{measured = {example}, simulated = ...}}")
        check_keys(spec, ("measured", "simulated", "uncertainty"), where)
        texts = {"uncertainty": as_formula(spec.get("uncertainty", 1), f"uncertainty of {where}")}
        for side in "measured", "simulated":
            axes = spec.get(side, {})
            axes = {"y": axes} if isinstance(axes, str) else as_mapping(axes, side, example)
            check_keys(axes, ("x", "y"), f"{side} of {where}")
            if "y" not in axes:
                raise InvalidInput(f"{where} needs its {side} y, as in {side} = {example}")
            for axis, text in axes.items():
                texts[f"{side}.{axis}"] = as_formula(text, f"{side}.{axis} of {where}")
        if ("measured.x" in texts) != ("simulated.x" in texts):
            raise InvalidInput(f"{where} needs an x on both sides, or on none to go row by row")
        found[name] = texts
    return found


def _series(name: str, texts: Mapping[str, str], names: Names) -> "Series":
    from manypeaks.simulator import series

    return series.make(name, texts, names)
