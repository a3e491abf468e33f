"""Which call each route makes, and which HTTP status each error gets."""

from dataclasses import dataclass

from manypeaks_proto.calls import CALLS, Call

SESSION = "/v1/sessions/{session}"
CSV = f"{SESSION}/trials.csv"
FRONT_CSV = f"{SESSION}/front.csv"


@dataclass(frozen=True)
class Route:
    """A POST takes the request's fields from a JSON body, and the others from the query."""

    method: str
    path: str
    call: Call


ROUTES = [
    Route(method, path, CALLS[call])
    for method, path, call in (
        ("POST", "/v1/sessions", "CreateSession"),
        ("GET", "/v1/sessions", "ListSessions"),
        ("GET", SESSION, "GetSession"),
        ("DELETE", SESSION, "DeleteSession"),
        ("POST", f"{SESSION}/budget", "RaiseBudget"),
        ("POST", f"{SESSION}/ask", "Ask"),
        ("POST", f"{SESSION}/tell", "Tell"),
        ("POST", f"{SESSION}/renew", "Renew"),
        ("POST", f"{SESSION}/release", "Release"),
        ("POST", f"{SESSION}/retry", "Retry"),
        ("POST", f"{SESSION}/correct", "Correct"),
        ("POST", f"{SESSION}/import", "ImportTrials"),
        ("GET", f"{SESSION}/trials", "ListTrials"),
        ("GET", f"{SESSION}/optima", "ListOptima"),
        ("GET", f"{SESSION}/front", "ListFront"),
        ("GET", f"{SESSION}/niches", "ListNiches"),
        ("GET", f"{SESSION}/progress", "GetProgress"),
        ("GET", "/v1/algorithms", "ListAlgorithms"),
    )
]

STATUSES = {
    "INVALID_ARGUMENT": 400,
    "UNAUTHENTICATED": 401,
    "PERMISSION_DENIED": 403,
    "NOT_FOUND": 404,
    "ALREADY_EXISTS": 409,
    "FAILED_PRECONDITION": 409,
    "ABORTED": 409,
    "RESOURCE_EXHAUSTED": 429,
    "INTERNAL": 500,
    "UNAVAILABLE": 503,
}
