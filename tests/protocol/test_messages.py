import math

import msgpack
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from protocol.codec import Malformed, decode, encode, pack_state, unpack_state
from protocol.messages import Grant, Ready
from protocol.ports import Kind, Port
from protocol.records import Column
from protocol.time import DAY, HOUR, to_micros


@pytest.mark.parametrize(
    ("written", "hours"),
    [(1.5, 1.5), ("90 min", 1.5), ("2 Weeks", 336), ("1 month", 730), ("1y", 8760), ("0.1", 0.1)],
)
def test_times_are_exact_microseconds(written, hours):
    assert to_micros(written, HOUR) == round(hours * HOUR)


@pytest.mark.parametrize("written", [-1, "3 fortnights", math.nan, True, "1e9 year", 1e-15, None])
def test_what_is_no_time_is_refused(written):
    with pytest.raises(ValueError, match=r"\w"):
        to_micros(written, DAY)


def test_a_message_is_a_plain_msgpack_map():
    grant = Grant(start=0, end=5, size=5, values={"speed": 1.5})
    fields = {"type": "grant", "start": 0, "end": 5, "size": 5, "values": {"speed": 1.5}}
    assert msgpack.unpackb(encode(grant)) == fields
    assert decode(msgpack.packb(fields)) == grant


@given(st.binary(max_size=40))
def test_any_bytes_are_malformed_and_nothing_worse(body):
    with pytest.raises(Malformed):
        decode(body)


def test_nan_does_not_pass_in_a_report():
    with pytest.raises(Malformed, match="finite"):
        decode(msgpack.packb({"type": "report", "values": {"x": math.nan}}))


def test_state_keeps_tuples_integer_keys_large_integers_and_arrays():
    state = unpack_state(pack_state({1: (2, [2**80]), (3, 4): np.arange(4.0).reshape(2, 2)}))
    assert state[1] == (2, [2**80])
    assert state[3, 4].tolist() == [[0, 1], [2, 3]]
    with pytest.raises(TypeError, match="a set cannot be saved"):
        pack_state({1})


@pytest.mark.parametrize("rows", [1, 1000])
@pytest.mark.parametrize("index", [-1, 2])
def test_an_index_without_a_label_is_refused_in_a_column_of_any_length(rows, index):
    with pytest.raises(ValueError, match=f"the index {index} has no label among 2"):
        Column.of("label", [*[1] * rows, index, 0], ["a", "b"])


def test_many_ports_that_are_alike_are_sent_as_the_name_of_the_first():
    level, count = Port(kinds=[Kind.LEVEL]), Port(kinds=[Kind.COUNT])
    ready = Ready(outputs={f"p{n}": count if n % 2 else level for n in range(400)})
    sent = msgpack.unpackb(encode(ready))["outputs"]
    assert list(sent.values())[:4] == [{"kinds": ["level"]}, {"kinds": ["count"]}, "p0", "p1"]
    assert list(decode(encode(ready)).outputs.items()) == list(ready.outputs.items())


def test_a_port_cannot_be_like_one_that_is_not_there():
    outputs = {"a": {"kinds": ["level"]}, "b": "c"}
    with pytest.raises(Malformed, match=r"outputs\.b"):
        decode(msgpack.packb({"type": "ready", "outputs": outputs}))
