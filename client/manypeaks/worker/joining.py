"""Joins the session that a file describes, first sending what an earlier worker could not."""

import contextlib
import logging
from pathlib import Path

from manypeaks.client import Client
from manypeaks.session import Session
from manypeaks.simulator.session_file import SessionFile
from manypeaks.simulator.simulator import changed_parts
from manypeaks.worker import folders
from manypeaks.worker.spool import Saved, Spool
from manypeaks_proto.errors import Conflict, InvalidInput, NotFound, SimulatorChanged, TrialGone

log = logging.getLogger(__name__)


def join(
    client: Client, file: SessionFile, data: Path, *, alone: bool, accept_changes: bool = False
) -> Session:
    """Create or join the session. `alone` says that no other worker can be using it."""
    try:
        stored = client.session(file.name)
    except NotFound:
        return _create(client, file)
    _send_saved(stored, file, data)
    if alone:
        stored.release()  # their holder is gone, so there is no lease to wait out
        folders.of(stored, file.keep, data).remove_unfinished()
    try:
        session = _create(client, file, accept_changes)
    except Conflict as conflict:
        status = stored.status()
        if alone and not status.done and not status.imported:  # no value can be lost or mixed in
            start_over(client, file, data)
            return _create(client, file)
        anew = "--name NEW to start again beside them"
        anew += ", or --start-over to delete them" if alone else ""
        before, now = stored.definition["curves"], file.settings["curves"]
        if now and (
            changed := [name for name in before | now if before.get(name) != now.get(name)]
        ):
            raise Conflict(
                f"the measurements have changed since session '{file.name}' got its results, in"
                f" series {', '.join(map(repr, changed))}.\nTo keep its results, add {anew}."
            ) from None
        if not isinstance(conflict, SimulatorChanged):
            raise Conflict(f"{conflict}\nTo keep its results, add {anew}.") from None
        parts = changed_parts(stored.definition["fingerprint"], file.definition["fingerprint"])
        raise SimulatorChanged(
            f"the simulator has changed since session '{file.name}' got its results"
            f"{': ' if parts else ''}{', '.join(parts)}.\nAdd --accept-changes to continue if it"
            f" still gives the same values, {anew}."
        ) from None
    if (budget := session.definition["budget"]) != file.settings["budget"]:
        log.info(
            "The session keeps its budget of %s; only a larger one replaces it.", budget or "no end"
        )
    return session


def start_over(client: Client, file: SessionFile, data: Path) -> None:
    """Delete the session, with its results and its trials' folders, unless the file is wrong."""
    with contextlib.suppress(Conflict):
        _create(client, file)
    client.delete_session(file.name)
    folders.remove(folders.session_home(data, file.name))


def deliver(result: Saved, session: Session, spool: Spool, kept: folders.Folders) -> Path:
    """Tell a saved result, and put its folder away. Return where that is, if it is kept."""
    try:
        return _tell(result, session, spool, kept)
    except TrialGone as error:  # the session is still the right one, so the worker can go on
        log.warning("not storing the result %s: %s", spool.set_aside(result), error)
        folders.remove(kept.home / result.folder)
        return kept.home / result.folder


def _tell(result: Saved, session: Session, spool: Spool, kept: folders.Folders) -> Path:
    if result.failed:
        counted = session.fail(
            result.trial_id, result.failure, result.outputs, ticket=result.ticket
        )
    else:
        counted = session.tell(
            result.trial_id,
            result.value,
            result.outputs,
            residuals=result.residuals,
            ticket=result.ticket,
        )
    spool.forget(result)
    if not counted:
        folders.remove(kept.home / result.folder)
    return kept.finish(kept.home / result.folder, result.trial_id, failed=result.failed)


def _create(client: Client, file: SessionFile, accept_changes: bool = False) -> Session:
    try:
        return client.create_session(
            file.name, **file.definition, replace_fingerprint=accept_changes
        )
    except InvalidInput as error:
        raise InvalidInput(f"{file.path}: {error}") from None


def _send_saved(session: Session, file: SessionFile, data: Path) -> None:
    kept = folders.of(session, file.keep, data)
    spool = Spool(kept.home)
    for result in spool.unsent():
        try:
            if result.fingerprint != session.definition["fingerprint"]:
                raise Conflict("it came from another simulator")
            if not result.ticket and result.params != session.trial(result.trial_id).params:
                raise Conflict("it is for another point")
            _tell(result, session, spool, kept)
        except (Conflict, InvalidInput, NotFound) as error:
            log.warning("not sending the saved result %s: %s", spool.set_aside(result), error)
        else:
            log.info("sent the saved result of trial %d", result.trial_id)
