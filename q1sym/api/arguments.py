"""The types of the public functions' arguments. Wherever a flag's text would do, a keyword takes it too."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias, Union

import networkx as nx

from q1sym.circuit.noise.models import Noise
from q1sym.formats.files.stages import Stage
from q1sym.polar.codes import Q1Code
from q1sym.polar.factory import Factory

if TYPE_CHECKING:
    import sinter
    import stim

Count: TypeAlias = int | str
Number: TypeAlias = float | Fraction | str
Numbers: TypeAlias = Iterable[int] | int | str
Names: TypeAlias = Iterable[str] | str
File: TypeAlias = str | PathLike[str]
Settings: TypeAlias = Mapping[str, Any] | Sequence[str] | str
Rates: TypeAlias = Noise | Settings
CircuitSource: TypeAlias = Union["stim.Circuit", nx.DiGraph, File]
Stages: TypeAlias = Stage | Sequence[Stage] | File
Source: TypeAlias = Factory | Q1Code | Stages | CircuitSource
Code: TypeAlias = File | Iterable[Any]
Decoder: TypeAlias = Union[str, Callable[[Any], Any], "sinter.Decoder"]
