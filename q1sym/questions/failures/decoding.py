"""The decoder that a user names."""

import enum
import importlib.util
from collections.abc import Mapping
from typing import Any

from q1sym.base.errors import InputError, one_of, quoted
from q1sym.decoders.decoder import Decoder
from q1sym.decoders.likeliest import Likeliest
from q1sym.decoders.lookup import Lookup
from q1sym.decoders.own import OwnDecoder, OwnDecoders
from q1sym.exact.joint import JointTables
from q1sym.methods.method import Effort

_OUR_NAMES = ("likeliest", "lookup", "discard", "pymatching", "chromobius")


class Discard(enum.Enum):
    """No decoder, but a stricter protocol: any syndrome is rejected."""

    DISCARD = "discard"


def read_decoder(decoder: Any, effort: Effort) -> Decoder | Discard:
    """A decoder from its name, a `sinter.Decoder` or a function."""
    if not isinstance(decoder, str):
        return _of_object(decoder)
    if decoder == "likeliest":
        tables = JointTables(effort)
        return Likeliest(tables, tables.require)
    if decoder in ("lookup", "discard"):
        return Lookup(effort.memory) if decoder == "lookup" else Discard.DISCARD
    from q1sym.decoders.libraries import Matching, SinterDecoder, require_module  # Late: they need Stim.

    if decoder == "pymatching":
        require_module(decoder, "pymatching")
        return Matching()
    if decoder == "chromobius":
        require_module(decoder, "sinter")
        require_module(decoder, "chromobius", "Install it with pip.")
        import chromobius

        return SinterDecoder(decoder, chromobius.sinter_decoders()[decoder], reads_coordinates=True)
    if not importlib.util.find_spec("sinter"):
        raise InputError(
            f"the decoder {quoted(decoder)} is not one of {', '.join(_OUR_NAMES)}. For sinter's decoders, "
            "install q1sym with its decoders extra."
        )
    import sinter

    name = one_of("decoder", decoder, dict.fromkeys([*_OUR_NAMES, *sinter.BUILT_IN_DECODERS]))
    return SinterDecoder(name, sinter.BUILT_IN_DECODERS[name])


def _of_object(decoder: Any) -> Decoder:
    if hasattr(decoder, "compile_decoder_for_dem") and not isinstance(decoder, type):
        from q1sym.decoders.libraries import SinterDecoder

        return SinterDecoder(type(decoder).__name__, decoder, can_be_saved=False)
    if isinstance(decoder, Mapping) and decoder.keys() == {"x", "z"} and all(map(callable, decoder.values())):
        return OwnDecoders(dict(decoder))
    if not callable(decoder) or isinstance(decoder, type):
        raise InputError(
            f"decoder is {quoted(decoder)}, but must be a name, an instance of sinter.Decoder or a function. "
            'A round also takes {"x": function, "z": function}.'
        )
    return OwnDecoder(getattr(decoder, "__name__", "own").strip("<>"), decoder)
