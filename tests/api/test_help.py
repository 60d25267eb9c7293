"""Each keyword is described once, for `help` and for the command line."""

import inspect
import pydoc

import pytest

import q1sym as q
from q1sym.api.functions import COMMANDS


@pytest.mark.parametrize("name", COMMANDS)
def test_help_describes_every_keyword_in_short_lines(name):
    function = getattr(q, name)
    text = pydoc.render_doc(function, renderer=pydoc.plaintext)
    assert max(map(len, text.splitlines())) <= 110
    assert "Returns" in text
    assert "Any" not in inspect.signature(function).return_annotation
    for option in COMMANDS[name].options.values():
        assert f"{option.group}:" in text
        assert option.help in " ".join(text.split())
        assert "--" not in option.help


def test_the_command_line_shows_the_groups_and_an_example(cli):
    text = cli("logical --help").out
    assert "What counts as a failure" in text
    assert "Example: q1sym logical --length 256" in text
