"""A four-element Yagi antenna in free space, simulated by nec2c.

    python yagi.py REFLECTOR DRIVEN DIRECTOR1 DIRECTOR2 GAP GAP GAP

The four lengths and the three gaps between them are in mm, from the back to the front. It prints
as JSON the worst gain, standing wave ratio and front-to-back ratio at 144, 145 and 146 MHz.
"""

import json
import subprocess
import sys

WIRE_RADIUS = 0.003  # m
SEGMENTS = 21  # an odd number, so that the cable feeds the very middle of the driven element
CABLE_OHMS = 50


def cards(lengths: list[float], gaps: list[float]) -> list[str]:
    """NEC's input. The elements lie along y, and the antenna points along x."""
    places = [-gaps[0], 0, gaps[1], gaps[1] + gaps[2]]
    wires = []
    for tag, (place, length) in enumerate(zip(places, lengths, strict=True), start=1):
        x, tip = place / 1000, length / 2000
        ends = f"{x:.7f} {-tip:.7f} 0 {x:.7f} {tip:.7f} 0"
        wires.append(f"GW {tag} {SEGMENTS} {ends} {WIRE_RADIUS}")
    return [
        "CE Four-element Yagi",
        *wires,
        "GE 0",  # no ground
        f"EX 0 2 {SEGMENTS // 2 + 1} 0 1 0",  # one volt on the second wire
        "FR 0 3 0 0 144 1",  # three frequencies, 1 MHz apart
        "RP 0 1 2 1000 90 0 0 180",  # the gain to the front and to the back
        "EN",
    ]


def rows_under(title: str, report: list[str], skip: int) -> list[list[str]]:
    """For each frequency, the cells of the line that is `skip` lines below a title."""
    return [report[at + skip].split() for at, line in enumerate(report) if title in line]


def standing_wave_ratio(impedance: complex) -> float:
    reflected = abs((impedance - CABLE_OHMS) / (impedance + CABLE_OHMS))
    return (1 + reflected) / (1 - reflected)


def simulate(lengths: list[float], gaps: list[float]) -> dict[str, float]:
    with open("yagi.nec", "w") as file:
        print(*cards(lengths, gaps), sep="\n", file=file)
    subprocess.run(["nec2c", "-i", "yagi.nec", "-o", "yagi.out"], check=True)
    with open("yagi.out") as file:
        report = file.readlines()

    feeds = rows_under("ANTENNA INPUT PARAMETERS", report, skip=3)
    impedances = [complex(float(row[6]), float(row[7])) for row in feeds]
    fronts = [float(row[4]) for row in rows_under("RADIATION PATTERNS", report, skip=5)]
    backs = [float(row[4]) for row in rows_under("RADIATION PATTERNS", report, skip=6)]
    return {
        "gain": min(fronts),
        "swr": max(map(standing_wave_ratio, impedances)),
        "front_to_back": min(front - back for front, back in zip(fronts, backs, strict=True)),
        "boom": sum(gaps),
    }


if __name__ == "__main__":
    if len(sys.argv) != 8:
        sys.exit(__doc__)
    sizes = [float(argument) for argument in sys.argv[1:]]
    try:
        print(json.dumps(simulate(sizes[:4], sizes[4:])))
    except FileNotFoundError as error:
        sys.exit(f"{error.filename} was not found. On Debian or Ubuntu: apt install nec2c")
