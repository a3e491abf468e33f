"""A trial's states, by their names and by their numbers in the protocol."""

from manypeaks_proto import manypeaks_pb2 as pb

STATES = {
    "pending": pb.TRIAL_STATE_PENDING,
    "done": pb.TRIAL_STATE_DONE,
    "failed": pb.TRIAL_STATE_FAILED,
}
STATE_NAMES = {number: name for name, number in STATES.items()}
