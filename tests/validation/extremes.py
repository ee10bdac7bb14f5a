"""Whether particles are right in deep plunges and in light stripping."""

import numpy as np

from tests.studies import NEWTON, PARTICLES
from tests.support import markdown_table
from tests.validation.runs import (
    NAMES,
    comparisons,
    save_picture,
    simulated,
    star_of,
    surveyed,
    with_particles,
)
from tidalmpi.figures.style import COLOURS, label
from tidalmpi.report.sheets import sheet

GRADED, FINER = {"masses": "graded"}, {"particles": 32768}
DEPTHS = (4, 8, 16, 32)
ORBITS = {
    "Newtonian": NEWTON,
    "inclined Kerr": {"black_hole_mass": 1e5, "spin": 0.9, "inclination": 60, "phase": 30},
}
LIGHTEST = [(1.5, 0.532), (1.5, 0.55), (1.5, 0.6), (3, 0.71), (3, 0.8), (3, 1.0)]
HEAVIER = [(1.5, 0.7), (1.5, 0.8), (3, 1.2), (3, 1.5), ("mesa_zams_1.txt", 1.25)]


def draw():
    figure, panels = sheet(2)
    for colour, n in zip(COLOURS, (1.5, 3), strict=False):
        rows = [row for row in comparisons() if row.star == n]
        cases = [
            with_particles(n, row.beta) | (GRADED if row.published[0][0] < 0.1 else {})
            for row in rows
        ]
        runs = simulated(
            cases + [with_particles(n, beta) for beta in DEPTHS[:3] if beta > rows[-1].beta]
        )
        for column, name in enumerate(("mass_loss", "peak_time")):
            ours = [(run.beta, getattr(run, name)) for run in runs if run.mass_loss > 0]
            known = [(row.beta, row.published[0][column]) for row in rows]
            panels[column].loglog(*np.transpose(ours), color=colour, label=f"{NAMES[n]}, particles")
            panels[column].plot(
                *np.transpose(known), "o", color=colour, markersize=4, label=f"{NAMES[n]}, FLASH"
            )
            panels[column].set(xlabel=label("beta"), ylabel=label(name))
            panels[column].set_xticks(ticks := [0.5, 1, 2, 4, 8, 16], map(str, ticks))
            panels[column].set_xticks([], minor=True)
    save_picture(figure, "extremes.png")


def deep():
    table = []
    for n in (1.5, 3):
        for name, orbit in ORBITS.items():
            cases = [orbit | star_of(n) | {"beta": beta} for beta in DEPTHS]
            runs = simulated([case | PARTICLES | {"fallback": True} for case in cases])
            cells = [
                f"{ours.energy_spread:.3f} ({ours.energy_spread / shells.energy_spread - 1:+.0%}){', `deep`' if 'deep' in ours.caution else ''}"
                for ours, shells in zip(runs, simulated(cases), strict=True)
            ]
            table.append(
                (f"{NAMES[n]}, {name}", *cells, f"{max(run.energy_error for run in runs):.0e}")
            )
    changes = []
    for n in (1.5, 3):
        coarse, fine = simulated([with_particles(n, 8), with_particles(n, 8) | FINER])
        ratios = (
            getattr(coarse, k) / getattr(fine, k) - 1
            for k in ("energy_spread", "peak_time", "peak_rate")
        )
        changes.append("{:+.0%}, {:+.0%} and {:+.0%} for n = {}".format(*ratios, n))
    draw()
    return f"""\
## Deep plunges

![The loss and the time of the peak, from the first stripping to β = 16](extremes.png)

The picture has graded masses where FLASH loses under 0.1. No published run is deeper than β = 6, so here
`energy_spread` is set against that of the shells, which resolve a pancake. The Kerr black hole has 1e5 M☉, a
spin of 0.9 and an inclination of 60°.

{markdown_table(["particles (against shells)", *(f"β = {beta}" for beta in DEPTHS), "largest `energy_error`"], table)}

At β = 8, the spread and the peak's time and rate differ from those with four times the particles by
{changes[0]}, and by {changes[1]}.
"""


def grazing():
    rows = [row for row in comparisons() if 0.005 <= row.published[0][0] <= 0.1]
    runs = simulated([with_particles(row.star, row.beta) | GRADED for row in rows])
    table = [
        (
            f"{NAMES[row.star]}, β = {row.beta}",
            " and ".join(f"{code[0]:.3g}" for code in row.published),
            f"{run.mass_loss:.3g} ({run.mass_loss / row.published[0][0] - 1:+.0%})",
            f"{run.peak_time / row.published[0][1] - 1:+.0%}",
            f"{row.particles.mass_loss:.3g}",
            f"{row.shells.mass_loss:.3g}",
        )
        for row, run in zip(rows, runs, strict=True)
    ]
    coarse, fine = (
        simulated([with_particles(*case) | GRADED | more for case in LIGHTEST])
        for more in ({}, FINER)
    )
    finer = ", ".join(
        f"{a.mass_loss / b.mass_loss - 1:+.0%} at {b.mass_loss:.2g}"
        for a, b in zip(coarse, fine, strict=True)
    )
    curves = sum(np.isfinite(run.peak_time) for run in coarse)
    equal, graded = (
        simulated([with_particles(*case) | more for case in HEAVIER]) for more in ({}, GRADED)
    )
    apart = max(abs(a.mass_loss - b.mass_loss) for a, b in zip(equal, graded, strict=True))
    point = surveyed(
        "black_hole: {mass: 1e6, gravity: newtonian}\ncross_section: {mass_loss: [0.002]}\n"
        "numerics: {engine: particles, masses: graded}"
    ).contours[0]
    return f"""\
## Light stripping

Every run in which FLASH loses from 0.005 to 0.1. Percentages are against FLASH.

{markdown_table(["loss", "FLASH and Phantom", "graded masses", "their peak's time", "equal masses", "shells"], table)}

Against four times the particles, graded losses differ by {finer}.
Of those {len(coarse)} runs, {curves} have a curve. In {len(HEAVIER)} runs that lose over 0.1, graded and equal masses differ by at
most {apart:.3f}. A search puts the level of 0.002 for n = 1.5 at β = {point["beta"]:.4f} ± {2 * point["beta"] * point["angular_momentum_error"] / point["angular_momentum"]:.4f}.
"""
