"""The noise, and the values of its symbols, that a question's options give."""

from dataclasses import dataclass
from fractions import Fraction

from q1sym.api.options import Options
from q1sym.base.errors import InputError, quoted
from q1sym.base.numbers import Point, exact_number, probabilities
from q1sym.circuit.noise import Noise, read_settings


def read_noise(options: Options) -> Noise | None:
    """The noise that the options ask for, if any."""
    noise, model = options.get("noise"), options.get("noise_model")
    if isinstance(noise, Noise):
        if model:
            raise InputError("a Noise sets every rate, so noise_model has no effect. Use Noise.from_model.")
        return noise
    if noise is None and model is None:
        return None
    return Noise.from_model("paper" if model is None else model, noise)


def require_values(symbols: frozenset[str], point: Point) -> None:
    """Refuse a point that leaves a symbol without a value."""
    for name in sorted(symbols - point.keys()):
        remedy = "-p 1e-3" if name == "p" else f"--set {name}=VALUE"
        raise InputError(f"the symbol {name} has no value. Give it one, as in {remedy}.")


@dataclass(frozen=True)
class Values:
    """`rates` are the values of p, if any are given. `settings` holds those of the other symbols."""

    rates: tuple[Fraction, ...] | None
    settings: Point

    @classmethod
    def from_options(cls, options: Options) -> "Values":
        """From `p` and `set`."""
        entries = read_settings("set", options.get("set"))
        if "p" in entries and "p" in options:
            raise InputError("p is given twice, by -p and by --set. Keep -p.")
        rates = options.get("p", entries.pop("p", None))
        settings = {name: exact_number(name, value) for name, value in entries.items()}
        return cls(None if rates is None else probabilities(rates), settings)

    def require_known(self, symbols: frozenset[str]) -> None:
        """Refuse a value for a name that the noise does not hold."""
        for name in sorted(self.settings.keys() - symbols):
            known = ", ".join(sorted(symbols)) or "none"
            raise InputError(
                f"--set names {quoted(name)}, which is no symbol of the noise. Its symbols are: {known}."
            )

    def points(self, symbols: frozenset[str]) -> list[Point]:
        """One point for each p. Every one of the symbols must get a value."""
        points: list[Point] = [{"p": rate} for rate in self.rates] if self.rates else [{}]
        require_values(symbols, points[0])
        return points

    def one_point(self, symbols: frozenset[str], command: str) -> Point:
        """The point of a command that takes only one."""
        points = self.points(symbols)
        if len(points) > 1:
            raise InputError(f"-p holds {len(points)} values, but {command} takes one.")
        return points[0]
