"""The parsers meet arbitrary input with a right answer or a clear error, and nothing else.

MANYPEAKS_TEST_FUZZ=100 tries a hundred times as many examples.
"""

import contextlib
import json
import math
import os
import sys

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from manypeaks import InvalidInput
from manypeaks.simulator import dakota, patterns, reading, session_file, templates
from manypeaks.simulator import settings as simulator_settings
from manypeaks.tables import text
from manypeaks.tables.numbers import Unreadable, read_number
from manypeaks_proto import definitions

fuzz = settings(max_examples=100 * int(os.environ.get("MANYPEAKS_TEST_FUZZ", "1")))
finite = st.floats(allow_nan=False, allow_infinity=False)


def soup(*pieces, size=12):
    """Text that is mostly made of pieces that the parser cares about."""
    piece = st.sampled_from(pieces)
    return st.lists(piece | piece | st.text(max_size=2), max_size=size).map("".join)


number_like = soup(*"0159.,'+-eEdD*# \n−", "000", "nan", "inf", "1.#", size=9)
template_like = soup(*"{}:xy \n\r*\"'<\\", "{{", "}}", "{{x}}", "{{x:", "{{n:", "9.2f", "c", "d")
pattern_like = soup(
    *"()[]|*+?^$.\\=", "(?:", "(?P<v>", "(?i)", "(?#", r"(\S+)", r"\d", "err", size=7
)
path_like = soup("in.txt", "sub", *"/.*~\\[\0", "..", "a" * 300, size=3)
scalar = st.one_of(
    st.booleans(),
    st.integers(),
    st.floats(),
    st.sampled_from([0, 1, 1e308, -1e308, 5e-324, "log", "all", "x", 10**400]),
    template_like.map("echo {{x}} {{n}} ".__add__),
    pattern_like,
    path_like,
)
INNER_KEYS = ["low", "high", "step", "scale", "choices", "resolution", "pattern", "json", "output"]
anything = st.recursive(
    scalar,
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from([*INNER_KEYS, "x", "target"]), inner, max_size=3)
    ),
    max_leaves=4,
)
SESSION = {
    "variables.x.low": 1,
    "variables.x.high": 2,
    "variables.n.choices": [1, 2],
    "simulator.command": "echo {{x}} {{n}}",
}
KEYS = [
    "name",
    "simulator",
    "variables.n.choices",
    *definitions.KEYS,
    *(f"variables.x.{key}" for key in INNER_KEYS[:6]),
    *(f"simulator.{key}" for key in simulator_settings.KEYS),
]


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzzing") / "home"
    (folder / "sub").mkdir(parents=True)
    (folder / "in.txt").write_text("{{x}}")
    return folder


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {toml(inner)}" for key, inner in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


def session_text(changes):
    return "".join(f"{key} = {toml(value)}\n" for key, value in {**SESSION, **changes}.items())


def load(home, content):
    path = home / "model.toml"
    path.write_bytes(content)
    with contextlib.suppress(InvalidInput):
        file = session_file.load(path)
        file.warn_of_wide_values()
        assert file.runnable().arguments(file.middle)


@fuzz
@given(st.dictionaries(st.sampled_from(KEYS), scalar | anything, min_size=1, max_size=3))
def test_any_value_for_any_key(home, changes):
    load(home, session_text(changes).encode())


@fuzz
@given(st.lists(finite, min_size=3, max_size=3), st.sampled_from(["linear", "log"]))
@example(numbers=[sys.float_info.max, sys.float_info.max, 1.0], scale="log")
def test_any_range(home, numbers, scale):
    values = (*sorted(numbers[:2]), abs(numbers[2]), scale)
    keys = (f"variables.x.{key}" for key in ("low", "high", "step", "scale"))
    load(home, session_text(dict(zip(keys, values, strict=True))).encode())


@fuzz
@given(st.integers(0, 120), st.integers(0, 9), st.binary(max_size=6))
def test_a_damaged_session_file(home, start, length, junk):
    clean = session_text({}).encode()
    load(home, clean[:start] + junk + clean[start + length :])


@fuzz
@given(template_like, st.sampled_from(["utf-8", "utf-16", "utf-32"]), st.binary(max_size=2))
def test_any_template(home, content, encoding, junk):
    (home / "fuzzed.txt").write_bytes(content.encode(encoding) + junk)
    load(home, session_text({"simulator.templates": "fuzzed.txt"}).encode())


@fuzz
@given(st.binary(max_size=20) | template_like.map(str.encode))
def test_a_file_without_placeholders_is_written_byte_for_byte(content):
    with contextlib.suppress(InvalidInput):
        original = text.decode(content)
        template = templates.parse(original.text, ["unused"], "file")
        assert '"{{"' in original.text or original.encode(template.fill({})) == content


@fuzz
@given(number_like)
def test_any_word_is_refused_or_read_as_python_would(word):
    with contextlib.suppress(Unreadable):
        number = read_number(word)
        with contextlib.suppress(ValueError):
            assert number == float(word) or math.isnan(float(word))


@fuzz
@given(finite, st.sampled_from("eEdD"), st.sampled_from(".,"), st.sampled_from("-−"))
def test_any_number_reads_back_in_any_dialect(number, letter, point, minus):
    word = f"{number:.16e}".replace("e", letter).replace(".", point).replace("-", minus)
    assert read_number(reading.clean(word)) == number


@fuzz
@given(finite, st.sampled_from([r"f = (\S+)", r"f = ([\d.]+)", r"f.*(\d)", r"f\D*(\d+)"]))
def test_no_loose_pattern_changes_a_number(number, source):
    assert read_number(patterns.parse(source, "here").last(f"f = 1\nf = {number!r}\n")) == number


@fuzz
@given(
    pattern_like,
    soup("err", *'={}[]":,\n\r 1.-', '{"a": ', "\x1b[", "fail", "1e5").map(str.encode)
    | st.binary(),
)
def test_any_output_with_any_pattern(home, source, content):
    (home / "out").write_bytes(content)
    sources = [reading.Reading("out"), reading.Reading("out", json="a.0")]
    sources.append(dakota.Response("f", ("f",), "out"))
    with contextlib.suppress(InvalidInput):
        sources.append(reading.Reading("out", patterns.parse(source, "here")))
    for one in sources:
        with contextlib.suppress(Unreadable):
            assert isinstance(one.read(home), float)
