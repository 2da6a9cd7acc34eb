"""Lengths in wavelengths, and the slips that people make with units."""

from mimoplace.errors import InvalidRequestError
from mimoplace.schema.base import Unit

SPEED_OF_LIGHT = 299_792_458.0
WAVELENGTHS = {"wavelength": 1.0, "half_wavelength": 0.5}
METRES = {"m": 1.0, "mm": 1e-3}
_LOWEST_FREQUENCY_HZ = 1e6  # below any radar band, above any figure meant as MHz or GHz


def wavelength_in(unit: Unit, frequency_hz: float | None) -> float:
    """The free-space wavelength, expressed in `unit`."""
    if frequency_hz is not None and frequency_hz < _LOWEST_FREQUENCY_HZ:
        scale, prefix = ("e9", "GHz") if frequency_hz < 1000 else ("e6", "MHz")
        raise InvalidRequestError.at(
            "/frequency_hz",
            f"{frequency_hz:g} Hz is below any radar band. The field is in hertz: "
            f"for {frequency_hz:g} {prefix}, write {frequency_hz:g}{scale}.",
        )
    if unit in WAVELENGTHS:
        return 1 / WAVELENGTHS[unit]
    if frequency_hz is None:
        raise InvalidRequestError.at(
            "/frequency_hz", f"Lengths in {unit} need the carrier frequency: add frequency_hz, such as 77e9."
        )
    return SPEED_OF_LIGHT / frequency_hz / METRES[unit]


def spelled(unit: str) -> str:
    """A unit as it stands after a number."""
    return f"{unit.replace('_', ' ')}s" if unit in WAVELENGTHS else unit


def refuse_odd_pitch(pointer: str, pitch: float, unit: Unit, wavelength: float) -> None:
    """Any usual spacing of elements falls outside these bounds when it is out by a factor of 1,000."""
    if not 0.002 <= pitch / wavelength <= 100:
        raise InvalidRequestError.at(pointer, unit_slip("The spacing", pitch, unit, wavelength))


def refuse_odd_span(pointer: str, span: float, unit: Unit, wavelength: float) -> None:
    """The same for the distance between the outermost of a list of positions."""
    if span > 0 and not 0.1 <= span / wavelength <= 5000:
        raise InvalidRequestError.at(
            pointer, unit_slip("The span of these positions", span, unit, wavelength)
        )


def unit_slip(what: str, length: float, unit: Unit, wavelength: float) -> str:
    """A sentence on a `length` (in `unit`) that is absurdly small or large beside the wavelength."""
    if unit in WAVELENGTHS:
        return (
            f'{what} is {length:g} {spelled(unit)}. If it is meant as mm or m, set "unit" and frequency_hz.'
        )
    if length < wavelength:
        guess = "metres given as mm" if unit == "mm" else "lengths scaled twice"
    else:
        guess = "millimetres given as m" if unit == "m" else "micrometres given as mm"
    return (
        f"{what} is {length:g} {unit}, which is {length / wavelength:.2g} wavelengths. "
        f'Are these {guess}? Check "unit" and frequency_hz.'
    )
