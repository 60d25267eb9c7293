"""Which notes stand under a result."""

import json
import pickle

import pytest

from q1sym.base.records.notes import caveat, essential, remark, reworded, warning, without_advice


@pytest.fixture
def circuit(tmp_path):
    def write(text):
        (tmp_path / "circuit.stim").write_text(text)
        return tmp_path / "circuit.stim"

    return write


def test_a_plain_answer_has_no_notes_unless_they_are_asked_for(cli, circuit):
    path = circuit("X_ERROR(0.1) 0\nM 0\nDETECTOR rec[-1]")
    short = cli("rate --circuit", path).out
    notes = json.loads(cli("rate --json --circuit", path).out)["notes"]
    assert short.split()[-1] == "0.900000"
    assert "Noise: the file's own." in notes
    assert cli("rate --verbose --circuit", path).out == short + "\n" + "\n".join(notes) + "\n"


@pytest.mark.parametrize(
    ("text", "flags", "note"),
    [
        ("M 0", "rate -p 0.1", "every parity of results that is fixed without noise is post-selected"),
        ("H 0", "rate -p 0.1", "Warning: nothing is checked"),
        ("M 0 1\nDETECTOR rec[-1]", "rate -p 0.1", "so it is not checked"),
        ("M 0\nDETECTOR rec[-1]", "rate -p 0.1 --method sample --shots 100", "The seed is"),
        ("M 0\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]", "logical --postselect none", "Undecoded"),
    ],
)
def test_what_changes_the_reading_is_always_shown(cli, circuit, text, flags, note):
    assert note in cli(f"{flags} --circuit", circuit(text)).out


def test_a_note_keeps_its_kind_and_advice_when_it_is_quoted_or_sent_to_a_worker():
    notes = [
        "A definition.",
        remark(advice="Add a flag."),
        caveat("It is cut.", "Ask again."),
        warning("no."),
    ]
    moved = pickle.loads(pickle.dumps([reworded(note, f"{note} (a)") for note in notes[2:]]))
    assert essential([*notes[:2], *moved]) == ["It is cut. Ask again. (a)", "Warning: no. (a)"]
    assert without_advice([*notes[:2], *moved]) == ["A definition.", "It is cut. (a)", "Warning: no. (a)"]
