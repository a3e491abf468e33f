"""How much of a green laser's light a coated lens reflects, in percent.

    python coating.py TITANIA_NM FLUORIDE_NM

Bare glass reflects 4.3%. Two thin layers of the right thicknesses make the reflections cancel.
"""

import math
import sys

WAVELENGTH_NM = 532.0
AIR, MAGNESIUM_FLUORIDE, TITANIA, GLASS = 1.0, 1.38, 2.35, 1.52  # refractive indices


def reflectance(layers: list[tuple[float, float]]) -> float:
    """Carry the optical admittance outwards from the glass, through each (index, thickness)."""
    admittance = complex(GLASS)
    for index, thickness in layers:
        phase = 2 * math.pi * index * thickness / WAVELENGTH_NM
        cos, sin = math.cos(phase), math.sin(phase)
        admittance = (admittance * cos + 1j * index * sin) / (cos + 1j * admittance * sin / index)
    return abs((AIR - admittance) / (AIR + admittance)) ** 2


if __name__ == "__main__":
    titania_nm, fluoride_nm = map(float, sys.argv[1:])
    print(100 * reflectance([(TITANIA, titania_nm), (MAGNESIUM_FLUORIDE, fluoride_nm)]))
