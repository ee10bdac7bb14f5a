"""Whether the particle engine solves its own equations."""

from functools import partial

import numpy as np

from tests.particles import studies
from tests.references import MODE_FREQUENCIES, MODEL5, PARTICLE_TRIAL
from tests.studies import PARTICLES, giant, random_cases
from tests.support import PROJECT, markdown_table, real_star
from tests.validation.runs import (
    FOLDER,
    NAMES,
    comparisons,
    simulated,
    surveyed,
    together,
    with_particles,
)
from tidalmpi.stars.analytic import polytrope

COUNTS = (2048, 4096, 8192, 16384, 32768)
NOH_COUNTS = (1024, 8192, 65536)  # each halves the smoothing length
SUN = "mesa_zams_1.txt"


def convergence():
    cases = [(1.5, 0.8), (SUN, 1.5), (1.5, 1.5)]
    runs = simulated([with_particles(*case) | {"particles": n} for case in cases for n in COUNTS])
    rows = [
        (
            f"{NAMES[star]}, β = {beta}",
            *(
                f"{r.mass_loss:.3f}, {r.peak_time:.1f}, {r.peak_rate:.2f}"
                for r in runs[k * len(COUNTS) :][: len(COUNTS)]
            ),
        )
        for k, (star, beta) in enumerate(cases)
    ]
    return f"""\
## Particles: convergence

The mass lost, and the peak's time in days and rate in M☉/yr. The default is 8,192.

{markdown_table(["encounter", *(f"{count:,}" for count in COUNTS)], rows)}
"""


def bare_gas():
    stars = [polytrope(n) for n in (1.5, 3)]
    alone = np.max(
        together([partial(studies.left_alone, star, 8192, 100) for star in stars]), axis=0
    )
    force = max(
        studies.force_error(star, 8192, stretch=s)
        for star in stars
        for s in ((1, 1, 1), (3, 1, 0.6))
    )
    period, known = studies.radial_frequency(stars[0], 8192), MODE_FREQUENCIES[1.5, 0]
    fallen, shocked = (
        studies.cold_collapse(8192),
        together([partial(studies.implosion, n) for n in NOH_COUNTS]),
    )
    return [
        ("n = 1.5 and 3, left alone for 100 dynamical times: mass lost", f"{alone[0]:g}"),
        (
            "the change in their central density and half-mass radius",
            f"{alone[1]:.1%} and {alone[2]:.1%}",
        ),
        ("the tree against a direct sum, rms", f"{force:.2%}"),
        ("radial frequency of n = 1.5 (GYRE's)", f"{period:.3f} ({known:.3f})"),
        (
            "a cold sphere's radius at 0.9 of its fall (the cycloid's)",
            "{:.3f} ({:.3f})".format(*fallen),
        ),
        (
            "the part of an implosion that its shock has stopped, against Noh's exact solution, with "
            + ", ".join(f"{count:,}" for count in NOH_COUNTS)
            + " particles",
            ", ".join(f"{found / exact - 1:+.0%}" for found, exact in shocked),
        ),
    ]


def encounters():
    quarter, half = simulated([MODEL5 | PARTICLES | {"inclination": i} for i in (0, 1e-3)])
    mirror = abs(quarter.mass_loss - half.mass_loss)
    cases = [
        case | PARTICLES | ({"profile": real_star(SUN)} if "profile" in case else {})
        for case, *_ in PARTICLE_TRIAL
    ]
    runs = simulated([case | end for case in cases for end in ({"end_time": 20}, {})])
    trial = np.abs(
        np.reshape([run.mass_loss for run in runs], (-1, 2)) - [row[1:] for row in PARTICLE_TRIAL]
    ).max(axis=0)
    energy = max(run.energy_error for run in (*runs, *(row.particles for row in comparisons())))
    cases = [
        with_particles(*case)
        for case in (
            (3, 1.4),
            (1.5, 0.6),
            (1.5, 0.7),
            (SUN, 1.5),
            (1.5, 0.8),
            (3, 1.8),
            (1.5, 0.85),
            (3, 1.9),
        )
    ]
    settled, late = simulated(cases), simulated([case | {"end_time": 1280} for case in cases])
    creep = sorted(abs(a.mass_loss - b.mass_loss) for a, b in zip(settled, late, strict=True))
    drift = max(
        abs(getattr(a, n) / getattr(b, n) - 1)
        for a, b in zip(settled, late, strict=True)
        for n in ("peak_time", "peak_rate")
    )
    ends = f"{min(run.time for run in settled):g} to {max(run.time for run in settled):g}"
    return [
        ("the loss in model 5, with a quarter of the star evolved against a half", f"{mirror:.3f}"),
        (
            "our prototype in C, on 8 encounters (5 in Kerr): loss at τ = 20, and settled",
            "{:.3f} and {:.3f}".format(*trial),
        ),
        ("largest `energy_error` of those, and of the runs against 3D", f"{energy:.1e}"),
        (
            f"8 runs that settle at τ = {ends}, against τ = 1,280: loss, and the peak",
            f"{creep[-1]:.3f} and {drift:.1%}",
        ),
    ]


def robustness():
    stars = [{"profile": giant(core, str(FOLDER / f"giant-{core}.txt"))} for core in (0.3, 0.7)]
    stars += [
        {"profile": str(PROJECT / "tests/data/stars" / name)}
        for name in ("supergiant.data", "cored-planet.data")
    ]
    stars += [{"white_dwarf": mass, "black_hole_mass": 1e4} for mass in (0.6, 1.3)]
    stars += [{"polytrope": 0}, {"polytrope": 4.5}]
    runs = simulated(
        [case | PARTICLES | {"particles": 1024} for case in random_cases(200, 1, stars)]
    )
    failed, captured = (sum(run.status == word for run in runs) for word in ("failed", "captured"))
    slowest = max(run.cpu_seconds for run in runs)
    found = surveyed(
        "star: {polytrope: [1.5, 3]}\nblack_hole: {mass: 1e7, spin: 0.9}\n"
        "cross_section: {arrival: 90, rays: 4}\nnumerics: {engine: particles}"
    )
    tried = found.encounters
    each = len(tried) / 3 / len(set(tried[["polytrope", "direction"]].tolist()))
    return [
        (
            "200 random orbits of polytropes, giants, planets and white dwarfs, with 1,024 particles",
            f"{failed} fail, {captured} are captured, the slowest takes {slowest:.0f} s",
        ),
        ("runs for each point of three contours", f"{each:.1f}"),
    ]


def checks():
    table = markdown_table(["check", "found"], bare_gas() + encounters() + robustness())
    return f"## Particles: closed forms and other checks\n\n{table}\n"
