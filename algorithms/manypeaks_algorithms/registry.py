"""The algorithms by name. Each is imported when first needed, to keep start-up quick."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from manypeaks_algorithms.import_lock import IMPORT_LOCK
from manypeaks_algorithms.interface import Algorithm, Problem
from manypeaks_algorithms.options import BadOption, parse
from manypeaks_proto.suggestions import suggest

ALGORITHMS = {
    "auto": "auto.scheduler.Auto",
    "spso": "papers.spso.Spso",
    "aspso": "papers.aspso.Aspso",
    "espso": "papers.espso.Espso",
    "dnpso": "papers.dnpso.Dnpso",
    "dnspso": "papers.dnspso.Dnspso",
    "dsde": "papers.dsde.Dsde",
    "dsde-c": "papers.dsde_c.DsdeC",
    "lips": "papers.lips.Lips",
    "ncde": "papers.ncde.Ncde",
    "random": "random_search.RandomSearch",
}


def find(name: str) -> type[Algorithm[Any, Any]]:
    if name not in ALGORITHMS:
        raise BadOption(f"there is no algorithm '{name}'. {suggest(name, ALGORITHMS)}")
    module, _, attribute = ALGORITHMS[name].rpartition(".")
    with IMPORT_LOCK:
        imported = import_module(f"{__package__}.{module}")
    found: type[Algorithm[Any, Any]] = getattr(imported, attribute)
    return found


def create(
    name: str, problem: Problem, options: Mapping[str, object], seed: int
) -> Algorithm[Any, Any]:
    kind = find(name)
    return kind(problem, parse(kind.options_type, options, name), seed)
