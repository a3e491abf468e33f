"""Changes to a session's past: reopening failures, correcting results and importing runs."""

from collections.abc import Sequence

from msgspec.structs import replace

from manypeaks_proto.errors import InvalidInput
from manypeaks_server.session import outcomes, residuals
from manypeaks_server.session.records import Amended, Outcome, Trial, Value
from manypeaks_server.session.sampler import pack
from manypeaks_server.session.session import Session


def retry(session: Session, ids: Sequence[int]) -> int:
    """Reopen these failed trials, or all of them. Return how many were."""
    ledger = session.ledger
    found = ledger.get(ids or ledger.failed_ids())
    trials = [t for _, t in sorted(found.items()) if t.state == "failed" and not t.imported]
    for trial in trials:
        ledger.count(trial, -1)
        trial.state, trial.failure, trial.strikes, trial.abandoned = "pending", "", 0, False
        trial.outputs = None
        ledger.enter(trial)
        session.leases.queue(trial.id)
    if trials:
        # The algorithm must forget the failures, or it would go on avoiding those places.
        why = f"{len(trials)} failed trials were reopened"
        session.rebuild(why, session.sampler.legacy([]), routine=True)
    return len(trials)


def correct(session: Session, told: Sequence[Outcome]) -> None:
    """Replace the results of finished trials, all or none."""
    trials = session.ledger.get([outcome.id for outcome in told])
    changes = {}
    for outcome in told:
        trial = trials[outcome.id]
        if trial.state == "pending":
            raise InvalidInput(f"trial {trial.id} has no result to correct; tell it instead")
        is_withdrawn = outcome.failure and not outcome.outputs
        outputs = None if is_withdrawn else (trial.outputs or {}) | (outcome.outputs or {}) or None
        merged = replace(outcome, outputs=outputs, attempt=trial.told_attempt)
        changes[trial.id] = outcomes.checked(merged, session.definition)
    residuals.check_counts(changes.values(), session.residual_count)
    changed = [o for o in changes.values() if not outcomes.is_same(o, trials[o.id])]
    for outcome in changed:
        session.record(outcome, trials[outcome.id])
    if changed:
        ids = [outcome.id for outcome in changed[:20]]
        legacy = session.sampler.legacy([trials[outcome.id] for outcome in changed])
        session.rebuild(f"trials {ids} were corrected", legacy, routine=True)


def import_runs(
    session: Session, runs: Sequence[tuple[dict[str, Value], Outcome]], check_only: bool
) -> int:
    """Add earlier runs as trials, all or none. Each outcome's id is its number in the call."""
    ledger, definition = session.ledger, session.definition
    checked = []
    for given, outcome in runs:
        params, position = definition.encode(given, f"run {outcome.id}")
        checked.append(
            (pack(position[None])[0], params, outcomes.checked(outcome, definition, "run"))
        )
    residuals.check_counts((outcome for _, _, outcome in checked), session.residual_count, "run")
    if check_only:
        return 0
    known = ledger.at([point for point, _, _ in checked])
    new_points = {point for point, _, _ in checked} - known.keys()
    trials = []
    for point, params, outcome in checked:
        earlier = [trial for trial in known.setdefault(point, []) if trial.state != "pending"]
        if not any(outcomes.is_same(outcome, trial) for trial in earlier):
            trial = Trial(ledger.last_id + 1, point, params, imported=True)
            outcomes.record(outcome, trial)
            ledger.enter(trial)
            trials.append(trial)
            known[point].append(trial)
    if trials:
        ledger.counts.distinct += len(new_points)
        session.events.append(Amended(f"{len(trials)} runs were imported"))
        session.absorb(trials)
    return len(trials)
