"""The server's limits. Each is far above real use; docs/limits.md lists them."""

from manypeaks_proto.errors import LimitExceeded

VARIABLES = 1_000
CHOICES = 1_000
CONSTRAINTS = 100
GUESSES = 1_000
OUTPUTS = 200
RESIDUALS = 100_000
RESIDUALS_AT_ONCE = 2_000_000  # of all the trials that one call reads from storage
BATCH = 10_000
NAME_LENGTH = 128
FAILURE_LENGTH = 4_000
DEFINITION_BYTES = 1_000_000
MESSAGE_BYTES = 4 * 2**20
PAGE_BYTES = 3_000_000  # below the 4 MB that gRPC clients accept by default
PAGE_ITEMS = 2_000
MARGINS_AT_ONCE = 20  # optima in a page that has their margins
WAIT_SECONDS = 60.0
WAITING_ASKS = 2_000
SESSIONS_IN_MEMORY = 500
IDLE_SECONDS = 600.0


def check(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise LimitExceeded(f"{count:,} {what} are too many: the limit is {limit:,}")
