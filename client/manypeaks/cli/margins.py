"""The margins of optima, as `manypeaks optima` shows them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from manypeaks.cli.output import note, print_within_width, show

if TYPE_CHECKING:
    from manypeaks.results import Margins, Optimum


def print_margins(found: Sequence["Margins"], optima: Sequence["Optimum"]) -> None:
    """Each has the rank that it has among the `optima`."""
    ranks = {optimum.trial_id: rank for rank, optimum in enumerate(optima, 1)}
    found = [margins for margins in found if margins.optimum.trial_id in ranks]
    names = [name for name in optima[0].params if any(name in one.variables for one in found)]
    if not names:
        note("The trials support no estimate of the margins yet.")
        return
    is_held = any(margins.held_by for margins in found)
    rows = [
        [
            ranks[margins.optimum.trial_id],
            *(str(margins.variables.get(name, "?")) for name in names),
            *[", ".join(margins.held_by)] * is_held,
        ]
        for margins in found
    ]
    show("\nEstimated margins: how far each variable can move alone, before the value")
    show(f"is worse by {found[0].worse_by:g} or it meets the limit in brackets.\n")
    print_within_width(["#", *names, *["held by"] * is_held], rows)
    if any("?" in str(cell) for row in rows for cell in row):
        note("The trials support no estimate where there is a question mark.")
    more = f", and --margins {len(optima)} shows all" * (len(found) < len(optima))
    note(f"--worse-by sets the amount{more}.")


def margins_json(found: Sequence["Margins"]) -> list[dict[str, Any]]:
    return [
        {
            "trial_id": margins.optimum.trial_id,
            "worse_by": margins.worse_by,
            "variables": {name: vars(margin) for name, margin in margins.variables.items()},
            "held_by": margins.held_by,
        }
        for margins in found
    ]
