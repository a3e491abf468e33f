"""Results as HTML tables, which a notebook shows in place of their text."""

from collections.abc import Iterable, Sequence
from html import escape

from manypeaks.results import Optimum, Result

_ROWS = 50


def result_html(result: Result) -> str:
    optima = result.optima
    if not optima:
        found = "No optimum"
    elif not optima[0].feasible:
        found = "No feasible point"
    else:
        found = "1 optimum" if len(optima) == 1 else f"{len(optima):,} optima"
        found += f" ({sum(optimum.converged for optimum in optima):,} converged)"
    failed = f", of which {result.failed:,} failed" if result.failed else ""
    return f"<p>{found} in {result.nfev:,} evaluations{failed}</p>{optima_html(optima)}"


def optima_html(optima: Sequence[Optimum], ranked: bool = True) -> str:
    if not optima:
        return ""
    shown = optima[:_ROWS]
    outputs = sorted({name for optimum in shown for name in optimum.outputs})
    noisy = any(optimum.standard_error is not None for optimum in shown)
    headers = [*["#"] * ranked, "value", *["± s.e.", "runs"] * noisy, *shown[0].params, *outputs]
    rows = (
        [
            *[rank] * ranked,
            optimum.value,
            *[optimum.standard_error, optimum.runs] * noisy,
            *optimum.params.values(),
            *map(optimum.outputs.get, outputs),
            _state(optimum),
        ]
        for rank, optimum in enumerate(shown, 1)
    )
    head, body = _row("th", [*headers, "state"]), "".join(_row("td", row) for row in rows)
    rest = f"<p>and {len(optima) - _ROWS:,} more</p>" if len(optima) > _ROWS else ""
    return f"<table><thead>{head}</thead><tbody>{body}</tbody></table>{rest}"


def _row(tag: str, cells: Iterable[object]) -> str:
    return "<tr>" + "".join(f"<{tag}>{_text(cell)}</{tag}>" for cell in cells) + "</tr>"


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.7g}"
    return "" if value is None else escape(str(value))


def _state(optimum: Optimum) -> str:
    if not optimum.feasible:
        return "infeasible"
    return "converged" if optimum.converged else "provisional"
