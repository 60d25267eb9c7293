import pytest
import stim

from q1sym.questions.asking.subject import read_subject
from q1sym.reporting.document.attribution import owners
from q1sym.reporting.document.items import Picture
from tests.helpers import INPUTS


def owners_of_channels(circuit, **options):
    """For each of the file's channels, its name and that of what is shaded for it."""
    components = read_subject(circuit, options).graph.components
    return [
        (one.operation.name, components[owner].operation.name)
        for one, owner in zip(components, owners(components))
        if one.operation.kind == "noise"
    ]


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("R 0; X_ERROR(.1) 0; X_ERROR(.1) 0; M 0", "R M"),
        ("R 0; H 0; DEPOLARIZE1(.1) 0; MX 0", "H"),
        ("R 0; H 0; Z_ERROR(.1) 0; MX 0", "MX"),
        ("R 0; H 0; X_ERROR(.1) 0; MX 0", "H"),
        ("R 0 1; CX 0 1; DEPOLARIZE1(.1) 0 1; M 0 1", "CX CX"),
        ("R 0 1; H 1; X_ERROR(.1) 0; X_ERROR(.1) 0; Z_ERROR(.1) 1; MPP Z0*X1", "R MPP MPP"),
        ("R 0; TICK; DEPOLARIZE1(.1) 0; M 0; DEPOLARIZE1(.1) 0", "M M"),
        ("R 0; TICK; DEPOLARIZE1(.1) 0; TICK; Z_ERROR(.1) 0; TICK; M 0", "DEPOLARIZE1 DEPOLARIZE1"),
    ],
)
def test_a_channel_counts_for_the_operation_that_it_belongs_to(lines, expected):
    circuit = stim.Circuit(lines.replace(";", "\n"))
    assert [owner for _, owner in owners_of_channels(circuit)] == expected.split()


@pytest.mark.parametrize("timing", ["early", "late"])
def test_so_it_does_however_a_file_without_ticks_is_timed(timing):
    found = owners_of_channels(INPUTS / "readout_noise.stim", timing=timing)
    assert set(found) == {("DEPOLARIZE2", "CX"), ("X_ERROR", "M")}


@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        ("before_measure_flip_probability", {"M"}),
        ("after_reset_flip_probability", {"R"}),
        ("after_clifford_depolarization", {"H", "CX"}),
        ("before_round_data_depolarization", {"DEPOLARIZE1"}),
    ],
)
def test_each_of_stims_own_rates_goes_where_its_name_says(rate, expected):
    circuit = stim.Circuit.generated("surface_code:rotated_memory_z", distance=3, rounds=2, **{rate: 0.01})
    assert {owner for _, owner in owners_of_channels(circuit)} == expected


def test_a_budget_shades_the_readout_for_the_readouts_noise(document_of):
    circuit = (INPUTS / "readout_noise.stim").as_posix()
    document = document_of(
        f"[[protocol]]\ncircuit = '{circuit}'\n[[analysis]]\ncommand = 'logical'\nbudget = true"
    )
    pictures = [one for one in document.items if isinstance(one, Picture) and one.name.startswith("budget")]
    assert pictures
    for picture in pictures:
        axes = picture.figure.axes[0]
        darkest = min(axes.patches, key=lambda patch: sum(patch.get_facecolor()))
        assert [
            text.get_text() for text in axes.texts if darkest.get_bbox().contains(*text.get_position())
        ] == ["M"]
