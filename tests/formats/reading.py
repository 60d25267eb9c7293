from unittest import mock

from q1sym.build import loading
from q1sym.build.stage_reading import StageReader
from q1sym.formats.stim.tag_symbols import Symbols


def file_of(program, **keys):
    """The first way through a program that is already parsed."""
    with mock.patch.object(loading, "load", return_value=("test", program)):
        return StageReader(keys, None, Symbols()).read(program).files[0]
