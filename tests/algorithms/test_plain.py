"""State comes back from plain data exactly."""

import struct
from collections import deque
from dataclasses import dataclass
from enum import Enum

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis.extra import numpy as arrays
from hypothesis.strategies import floats, sampled_from

from manypeaks_algorithms.interface import Floats
from manypeaks_algorithms.plain import from_plain, to_plain


class Phase(Enum):
    EARLY = 1
    LATE = 2


@dataclass
class Left:
    number: int


@dataclass
class Right:
    number: int


@dataclass
class Nest:
    phase: Phase
    sides: list[Left | Right | None]
    pairs: dict[int, tuple[str, bytes]]
    recent: deque[float]
    missing: float | None


def round_trip(kind, value):
    return from_plain(kind, msgspec.msgpack.decode(msgspec.msgpack.encode(to_plain(value))))


def test_containers_keep_their_types_order_and_limit():
    pairs = {9: ("é", b"\0"), -1: ("", b"")}
    nest = Nest(Phase.LATE, [Right(1), None, Left(1)], pairs, deque([1.5], 3), None)
    back = round_trip(Nest, nest)
    assert back == nest
    assert list(back.pairs) == [9, -1]
    assert back.recent.maxlen == 3


@given(floats())
def test_floats_keep_every_bit(number):
    assert struct.pack("d", round_trip(float, np.float64(number))) == struct.pack("d", number)


@given(
    arrays.arrays(
        sampled_from([np.float64, np.int64, np.bool_]), arrays.array_shapes(min_side=0, max_side=4)
    )
)
def test_arrays_come_back_equal_and_writable(array):
    back = round_trip(Floats, array.T)
    assert (back.dtype, back.shape, back.tobytes()) == (
        array.dtype,
        array.T.shape,
        array.T.tobytes(),
    )
    assert back.flags.writeable


def test_a_generator_carries_on_where_it_was():
    rng = np.random.default_rng(1)
    rng.integers(10, dtype=np.uint32)  # leaves half a word for the next draw
    back = round_trip(np.random.Generator, rng)
    assert np.array_equal(*(each.integers(1000, size=9, dtype=np.uint32) for each in (rng, back)))


def test_saved_data_does_not_follow_later_changes():
    array = np.zeros(2)
    saved = to_plain(array)
    array += 1
    assert from_plain(Floats, saved).tolist() == [0, 0]


def test_saved_data_cannot_choose_the_class():
    assert from_plain(Left, {"@": "Right", "number": 1}) == Left(1)


def test_what_cannot_be_saved_is_named():
    with pytest.raises(TypeError, match="set cannot be saved"):
        to_plain([{1}])
