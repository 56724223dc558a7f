"""Fluids that cannot be meant. Most are in field units, where m³/m³ are wanted."""

from collections.abc import Mapping

from geodask.errors import InputError

# Gas at 4 bar has the first, and at 1,500 bar nearly the second.
_LARGEST_BG, _LEAST_BG = 0.25, 0.002
# Each m³/m³ of dissolved gas swells oil by about 0.003 (Standing, 1947). Rs in scf/STB is 5.6 times too large.
_LEAST_SWELLING, _SOME_GAS = 0.001, 100.0


def check_fluids(key: str, usual: Mapping[str, float]) -> None:
    """`usual` are the typical values of a compartment's terms."""
    if (bg := usual.get("gas_formation_volume_factor")) and not _LEAST_BG <= bg <= _LARGEST_BG:
        unit, meant = ("rb/Mscf", bg / 178.1076) if bg > _LARGEST_BG else ("rb/scf", bg * 5.614583)
        raise InputError(
            f"{key}.gas_formation_volume_factor: no reservoir's gas has a Bg of {bg:.3g} m³/m³. If it is in {unit}, "
            f"write {meant:.4g}."
        )
    rs, bo = usual.get("solution_gas_ratio", 0), usual["formation_volume_factor"]
    if bo > 1 and (rs - _SOME_GAS) * _LEAST_SWELLING > bo - 1:
        raise InputError(
            f"{key}.solution_gas_ratio: {rs:.4g} m³/m³ of gas would swell the oil far beyond its Bo of {bo:.3g}. If it "
            f"is in scf/STB, write {rs / 5.614583:.4g}."
        )
