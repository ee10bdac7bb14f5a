"""Encounters, run once each and on every core."""

import functools
import multiprocessing
import tempfile
from pathlib import Path
from typing import NamedTuple

import tidalmpi
from tests.references import FLASH, REAL_STARS
from tests.studies import NEWTON, PARTICLES
from tests.support import real_star, run, write

NAMES = {
    1.5: "n = 1.5",
    3: "n = 3",
    "mesa_zams_0.3.txt": "zero-age 0.3 M☉",
    "mesa_zams_1.txt": "zero-age Sun",
    "kepler_tams_1.txt": "terminal-age Sun",
}
_DONE = {}


class Comparison(NamedTuple):
    star: float | str
    beta: float
    published: list  # each code's mass loss, peak time and peak rate
    particles: tidalmpi.Outcome
    shells: tidalmpi.Outcome


def star_of(key):
    return {"profile": real_star(key)} if isinstance(key, str) else {"polytrope": key}


def _call(job):
    return job()


def together(jobs):
    with multiprocessing.get_context("fork").Pool() as pool:
        return pool.map(_call, jobs, chunksize=1)


def simulated(cases):
    keys = [tuple(sorted(case.items())) for case in cases]
    new = [key for key in dict.fromkeys(keys) if key not in _DONE]
    jobs = [functools.partial(tidalmpi.simulate, **dict(key)) for key in new]
    _DONE.update(zip(new, together(jobs), strict=True))
    return [_DONE[key] for key in keys]


def surveyed(text):
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "survey.h5")
        run(write(text, Path(folder, "survey.yaml")), "--output", output, ranks=3)
        results = tidalmpi.load(output)
        _ = results.passages  # series are read when first used, and the file is about to go
        return results


def with_particles(star, beta):
    return NEWTON | PARTICLES | star_of(star) | {"beta": beta, "fallback": True}


@functools.cache
def comparisons():
    """Both engines, at every published 3D run."""
    known = [
        (n, row.beta, [(row.mass_loss, row.peak_time, row.peak_rate)])
        for n, rows in FLASH.items()
        for row in rows
    ]
    known += [(star, *entry) for star, rows in REAL_STARS.items() for entry in rows.items()]
    particles = simulated([with_particles(star, beta) for star, beta, _ in known])
    shells = simulated([NEWTON | star_of(star) | {"beta": beta} for star, beta, _ in known])
    return [Comparison(*k, p, s) for k, p, s in zip(known, particles, shells, strict=True)]


def case_name(row):
    return f"{NAMES[row.star]}, β = {row.beta}"


def worst_ratio(found, known):
    """The ratio that is furthest from 1, less 1."""
    return max((a / b - 1 for a, b in zip(found, known, strict=True)), key=abs)


def nearer_and_each(rows, difference):
    """Each run's difference from the nearer code, and that from every code, each with its run."""
    each = [[(difference(row, code), row) for code in row.published] for row in rows]
    return [min(one, key=_size) for one in each], [pair for one in each for pair in one]


def mean_and_largest(differences, style):
    miss, row = max(differences, key=_size)
    mean = sum(map(_size, differences)) / len(differences)
    return f"{mean:{style}}; {miss:+{style}} ({case_name(row)})"


def _size(pair):
    return abs(pair[0])
