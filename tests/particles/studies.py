"""Measurements on bare particles, which both the tests and the validation page make."""

import math

import numpy as np
from scipy.optimize import brentq, curve_fit

from tests.studies import passage_of
from tidalmpi.particles import smoothing, state
from tidalmpi.particles.diagnostics import Census
from tidalmpi.particles.gas import Gas
from tidalmpi.particles.relaxation import relaxation, unfolded
from tidalmpi.stars.analytic import polytrope
from tidalmpi.stars.gas import StellarGas

POSITION, VELOCITY = (slice(row, row + 3) for row in (state.POSITION, state.VELOCITY))


IDEAL_GAS = StellarGas(0, 5 / 3)


def at_rest(structure, count, images=4, matter=IDEAL_GAS, graded=False, rotation=0.0):
    star = relaxation(structure, matter, count, graded, 1.0, rotation)
    while not star.result:
        star.advance()
    gas = Gas(*unfolded(*star.result, images))
    gas.clock["time"] = 0
    return gas


def set_going(gas, velocity, cooling=1.0):
    gas[VELOCITY] = gas[state.HALF_VELOCITY : state.HALF_VELOCITY + 3] = velocity
    gas[state.ADIABAT] = cooling * gas[state.ADIABAT]
    for _ in range(8):
        gas.cycle(gas.time)
    return gas


def radii(gas):
    return np.linalg.norm(gas[POSITION], axis=0)


def force_error(structure, count, images=4, stretch=(1, 1, 1)):
    """The tree's rms error in the force on a cold star, against a sum over every pair."""
    gas = at_rest(structure, count, images)
    gas[POSITION] = gas[POSITION] * np.array(stretch)[:, None]
    rows = set_going(gas, np.zeros((3, gas.count)), cooling=1e-12)[:].astype(float)
    whole, errors = state.whole_star(rows, images), []
    for particle in rows.T[::5]:
        apart = particle[POSITION, None] - whole[POSITION]
        r, pull = np.linalg.norm(apart, axis=0) + 1e-12, 0
        for one in (particle, whole):
            q = np.minimum(r * one[state.SHARPNESS], 1)
            pull += whole[state.MASS] / 2 * smoothing.pull(q) * (q / r) ** 3
            pull -= one[state.PUSH] * smoothing.slope(q)  # all that is left of it is ζ
        direct = -apart @ pull
        found = particle[state.ACCELERATION : state.ACCELERATION + 3]
        errors.append(np.sum((found - direct) ** 2) / np.sum(direct**2))
    return math.sqrt(np.mean(errors))


def left_alone(structure, count, duration, **star):
    """The mass lost, and the largest changes in the central density and the half-mass radius."""
    gas, seen = at_rest(structure, count, **star), []
    for moment in np.linspace(0, duration, 51):
        seen.append((gas.run_to(moment).clock["central_density"][0], np.median(radii(gas))))
    return Census(gas).mass_loss, *np.abs(np.divide(seen, seen[0]) - 1).max(axis=0)


def radial_frequency(structure, count, duration=24, **star):
    """Of a star that is given a small push outwards."""
    gas = at_rest(structure, count, **star)
    set_going(gas, 0.02 * gas[POSITION])
    times = np.arange(0, duration, 0.1)
    # One stray particle far out would outweigh the star.
    swell = np.array(
        [np.sum(gas.run_to(t)[POSITION] * gas[VELOCITY] * (radii(gas) < 1.2)) for t in times]
    )
    guess = 2 * np.pi * np.abs(np.fft.rfft(swell - swell.mean(), 4096)).argmax() / 409.6

    def wave(t, size, frequency, decay, drift):
        return size * np.cos(frequency * t) * np.exp(-decay * t) + drift

    return curve_fit(wave, times, swell, (swell[0], guess, 0, 0))[0][1]


def cold_collapse(count, part=0.9):
    """An even sphere's radius after this part of its free-fall time, and the cycloid's."""
    gas = at_rest(polytrope(0), count)
    set_going(gas, np.zeros((3, gas.count)), cooling=1e-6)
    before = np.median(radii(gas))
    fall = math.pi / 2 * math.sqrt(before**3)  # half of the mass lies inside
    angle = brentq(lambda x: x + math.sin(x) - math.pi * part, 0, math.pi)
    return np.median(radii(gas.run_to(part * fall))) / before, math.cos(angle / 2) ** 2


def implosion(count, speed=100.0, travel=0.55):
    """Noh's problem: the part of the motion that a shock has made heat, and the exact part.

    The shock runs out at a third of the speed of the infall, and stops all that it meets.
    """
    gas = at_rest(polytrope(0), count)
    shocked = np.mean(radii(gas) < 4 / 3 * travel)
    set_going(gas, -speed * gas[POSITION] / radii(gas)).run_to(travel / speed)
    return Census(gas).measure()["thermal_energy"] / (speed**2 / 2), shocked


def moments(rotation, count=8192):
    """Σm(x² + y²) and Σmz² of a rotating n = 1.5 star."""
    gas = at_rest(polytrope(1.5), count, rotation=rotation)
    x, y, z = np.mean(gas[POSITION].astype(float) ** 2, axis=1)
    return x + y, z


def spin_left_alone(duration=100, **star):
    """The mass that a rotating star loses far from any hole, and the change in its J, over J."""
    case = {"black_hole_mass": 1e6, "gravity": "newtonian", "beta": 0.02, "engine": "particles"}
    passage = passage_of(**case, **star)
    while not passage.run.clock["images"]:
        passage.advance()
    gas = Gas(passage.run._gas[:], passage.run.clock)
    gas.clock["time"] = 0

    def spin():
        return np.cross(gas[POSITION], gas[VELOCITY], axis=0)[
            2 if gas.images == 4 else slice(None)
        ].sum(-1, float)

    before = spin()
    lost = Census(gas.run_to(duration)).mass_loss
    return lost, np.linalg.norm(spin() - before) / np.linalg.norm(before)
