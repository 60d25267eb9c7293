"""A short run of the fuzzer, and what its long runs have found."""

import re

import pytest

import q1sym as q
from q1sym.formats.stim.reader import read_stim
from tests.fuzzing import READERS, is_read, prepare
from tests.oversized import TOO_LARGE, flags_for


@pytest.mark.parametrize("reader", READERS)
def test_damaged_input_is_read_or_refused(reader, tmp_path):
    prepare(tmp_path)
    assert {is_read(reader, seed, tmp_path) for seed in range(150)} == {True, False}


@pytest.mark.parametrize("name", TOO_LARGE)
def test_input_past_a_limit_is_refused(name, tmp_path, cli):
    (tmp_path / name).write_text(TOO_LARGE[name]())
    ran = cli("", *flags_for(tmp_path / name))
    assert ran.status == 2
    assert re.search("limit|(over|up to) [0-9]+|alist", ran.err)


@pytest.mark.parametrize("text", ["S[T  0", "T[x 0", "H 0 ["])
def test_a_tag_that_is_never_closed_is_refused(text):
    with pytest.raises(q.InputError, match="line 1"):
        read_stim(text)
