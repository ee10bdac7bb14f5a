"""Whether the particle engine solves its own equations."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from tests.particles import studies
from tests.references import MODE_FREQUENCIES, MODEL5, PARTICLE_TRIAL
from tests.studies import PARTICLES, giant, random_cases
from tests.support import PROJECT, markdown_table, real_star
from tests.validation.runs import (
    NAMES,
    comparisons,
    judged,
    simulated,
    surveyed,
    together,
    with_particles,
)
from tidalmpi.stars.analytic import polytrope

COUNTS = (2048, 4096, 8192, 16384, 32768)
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
        studies.force_error(star, 8192, 4, s) for star in stars for s in ((1, 1, 1), (3, 1, 0.6))
    )
    period, known = studies.radial_frequency(1.5, 8192), MODE_FREQUENCIES[1.5, 0]
    fallen, shocked = studies.cold_collapse(8192), studies.implosion(8192)
    return [
        judged(
            "n = 1.5 and 3, left alone for 100 dynamical times: mass lost",
            0,
            f"{alone[0]:g}",
            alone[0] == 0,
        ),
        judged(
            "their central density and half-mass radius",
            "5%",
            f"{alone[1]:.1%} and {alone[2]:.1%}",
            max(alone[1:]) <= 0.05,
        ),
        judged("the tree against a direct sum, rms", "0.3%", f"{force:.2%}", force <= 3e-3),
        judged(
            "radial frequency of n = 1.5, against GYRE's",
            "3%",
            f"{period:.3f} ({known:.3f})",
            abs(period / known - 1) <= 0.03,
        ),
        judged(
            "a cold sphere's radius at 0.9 of its fall, against the cycloid",
            0.03,
            "{:.3f} ({:.3f})".format(*fallen),
            np.ptp(fallen) <= 0.03,
        ),
        judged(
            "the part of an implosion that its shock has stopped, against Noh's",
            0.1,
            "{:.3f} ({:.3f})".format(*shocked),
            np.ptp(shocked) <= 0.1,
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
        judged(
            "a quarter of the star against a half: model 5's loss",
            0.015,
            f"{mirror:.3f}",
            mirror <= 0.015,
        ),
        judged(
            "a separate implementation, on 8 encounters (5 in Kerr): loss at τ = 20, and settled",
            0.04,
            "{:.3f} and {:.3f}".format(*trial),
            trial.max() <= 0.04,
        ),
        judged(
            "largest `energy_error` of those, and of the runs against 3D",
            "3e-3",
            f"{energy:.1e}",
            energy <= 3e-3,
        ),
        judged(
            f"8 runs that settle at τ = {ends}, against τ = 1,280: loss, and the peak",
            0.01,
            f"{creep[-1]:.3f} (the next is {creep[-2]:.3f}) and {drift:.1%}",
            creep[-1] <= 0.01,
        ),
    ]


def robustness():
    with tempfile.TemporaryDirectory() as folder:
        stars = [{"profile": giant(core, str(Path(folder, f"{core}.txt")))} for core in (0.3, 0.7)]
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
        judged(
            "200 random orbits of polytropes, giants, planets and white dwarfs, with 1,024 particles",
            "none fails",
            f"{failed} fail, {captured} are captured, the slowest takes {slowest:.0f} s",
            not failed,
        ),
        judged("runs for each point of three contours", 5, f"{each:.1f}", each <= 5),
    ]


def checks():
    table = markdown_table(["check", "target", "found"], bare_gas() + encounters() + robustness())
    return f"## Particles: closed forms and other checks\n\n{table}\n"
