"""Figures from elsewhere, each with its source."""

from collections import namedtuple

MODEL5 = {"black_hole_mass": 1.0853e7, "spin": 0.9999, "angular_momentum": 5.4589}

# Ivanov, Chernyakova & Novikov, section 3: the η that destroys the star, by spin.
CRITICAL_ETA = {0.0: 1.5, 0.9999: 1.28, -0.9999: 1.69}

# GYRE's frequencies for polytropes of γ = 5/3 gas, in √(GM/R³), by (n, l).
MODE_FREQUENCIES = {(1.5, 0): 1.644954, (3, 0): 3.042155, (1.5, 2): 1.455805}

# Areas of capture over π (GM/c)², from the radial potential, by spin and then by arrival.
CAPTURE_AREAS = {
    0.0: {0: 16, 45: 16, 90: 16},
    0.9: {0: 15.0852, 45: 14.9691, 90: 14.8984},
    0.998: {0: 14.8332, 45: 14.5494, 90: 14.2778},
}

# Law-Smith et al. 2020, ApJ 905, 141: mass lost by a zero-age MESA Sun in FLASH, by β.
ZERO_AGE_SUN = {1.0: 0.097, 1.25: 0.292, 1.5: 0.586, 1.75: 0.965}

# Ryu et al. 2020, arXiv:2001.03501: their fit to the largest r_p/r_t that destroys a 0.3 M☉ star
# in relativistic runs with no spin, by the hole's mass.
DESTRUCTION_RADII = {1e5: 1.17, 1e6: 1.41, 1e7: 2.15, 3e7: 2.95}

# A separate implementation of the shell model, on 160 shells of equal width, for a star of the
# Sun's mass and radius. Mass loss, energy, Lz and bound energy at τ = 15, and mass loss at 100.
Shells = namedtuple(
    "Shells",
    "gravity polytrope black_hole_mass spin beta inclination phase"
    " mass_loss energy star_angular_momentum_z bound_energy late_mass_loss",
)
SHELL_MODEL = [
    Shells("kerr", 1.5, 1.0853e7, 0.9999, 0.716304, 0, 0, 0.5067, 0.4531, 4.297, -0.021, 0.6044),
    Shells("kerr", 1.5, 1.0853e7, 0.9999, 0.629961, 0, 0, 0.2045, 0.0262, 1.492, -0.179, 0.2239),
    Shells("kerr", 1.5, 1.0853e7, 0, 0.629961, 0, 0, 0.2784, 0.1777, 2.394, -0.113, 0.3231),
    Shells("kerr", 1.5, 1.0853e7, 0.9999, 0.629961, 180, 0, 0.4334, 0.4182, 4.107, -0.041, 0.5074),
    Shells("kerr", 1.5, 1.0853e7, 0.9, 0.7, 60, 45, 0.5268, 0.4849, 4.498, -0.018, 0.6271),
    Shells("kerr", 1.5, 5e7, 0.99, 0.5, 90, 90, 0.0963, -0.1493, 0.798, -0.289, 0.1052),
    Shells("kerr", 3, 1e6, 0.5, 1.2, 30, 0, 0.2282, 0.5314, 5.442, -0.383, 0.2355),
    Shells("newtonian", 1.5, 1e6, 0, 0.6, 0, 0, 0.0598, -0.2608, 0.283, -0.317, 0.0700),
    Shells("newtonian", 1.5, 1e6, 0, 0.8, 0, 0, 0.4462, 0.3612, 3.419, -0.035, 0.5366),
    Shells("newtonian", 3, 1e6, 0, 1.4, 0, 0, 0.3198, 0.9085, 6.898, -0.265, 0.3314),
]  # fmt: skip

# Guillochon & Ramirez-Ruiz 2013, ApJ 767, 25: Newtonian FLASH runs at about 100 dynamical times.
# (β, mass lost, rms energy of the debris) by n, as integrals of the dM/dE that MOSFiT distributes.
FLASH = {
    1.5: [
        (0.5, 0.0002536, 0.313), (0.525, 0.002554, 0.409), (0.55, 0.009824, 0.468),
        (0.6, 0.04895, 0.534), (0.7, 0.2469, 0.575), (0.8, 0.5589, 0.551),
        (0.85, 0.753, 0.523), (0.9, 0.9197, 0.505), (0.95, 1, 0.506),
        (1.0, 1, 0.521), (1.1, 0.9954, 0.543), (1.3, 1, 0.556),
        (1.5, 1, 0.556), (2.0, 1, 0.541), (2.5, 1, 0.520),
    ],
    3: [
        (0.6, 0.0001245, 0.453), (0.65, 0.0007044, 0.547), (0.7, 0.002405, 0.614),
        (0.75, 0.005925, 0.673), (0.8, 0.01201, 0.726), (0.85, 0.02132, 0.775),
        (1.0, 0.07436, 0.900), (1.2, 0.2127, 1.002), (1.4, 0.4037, 1.037),
        (1.5, 0.5053, 1.043), (1.6, 0.611, 1.014), (1.7, 0.7256, 0.984),
        (1.8, 0.8567, 0.943), (1.85, 0.9281, 0.920), (1.9, 1, 0.883),
        (2.0, 0.9953, 0.919), (2.5, 0.9791, 0.961), (3.0, 0.9873, 0.952),
        (4.0, 0.9844, 0.914),
    ],
}  # fmt: skip

# From geodesics and frames integrated straight from the Kerr metric, in G = c = M = 1. First the
# spin, E, Lz, Q, cos θ at pericentre and the sign of its rate; then τ, r, the least and greatest
# eigenvalues of C, tr(C(τ) C(0)), J·J and J·C·J.
KERR_TIDES = {
    "model5": (
        (0.9999, 1, 5.4589, 0, 0, 1),
        (49.15, 18.240146615, -0.00019432699282, 0.00035911098697,
         -5.1477681476e-08, 0.10964824144, -4.9023067044e-06),
    ),
    "retrograde": (
        (0.9999, 1, -5.844, 0, 0, 1),
        (50.39, 17.953025524, -0.00024815978756, 0.00042097702364,
         1.4986717879e-08, 0.11140183572, -8.0379305413e-06),
    ),
    "schwarzschild_whirl": (
        (0, 1, 4.02, 0, 0, 1),
        (9.364, 4.8700689598, -0.026354468056, 0.03501201126,
         0.00095931869175, 0.41067180291, -0.0033184790647),
    ),
    "inclined": (
        (0.9, 1, 2.5, 9, 0.4, 1),
        (13.66, 7.3706413284, -0.0039258333544, 0.0063077928515,
         1.7358989732e-05, 0.26923209604, -0.00033355737214),
    ),
    "inclined_retrograde": (
        (0.99, 1, -2, 17, -0.7, 1),
        (18.25, 8.5425790977, -0.0032636642693, 0.0048332614343,
         2.9274454208e-06, 0.23327734901, -0.000239616226),
    ),
    "near_polar": (
        (0.9999, 1, 0.3, 14, 0.5, -1),
        (5.783, 3.2594640785, -0.1146846835, 0.13065887827,
         -0.021503174242, 0.56152278939, -0.0089547016103),
    ),
    "bound": (
        (0.7, 0.98, 3, 6, 0.3, -1),
        (17.63, 8.2431635957, -0.0026575172265, 0.0044268762133,
         1.3066599349e-06, 0.20266276521, -0.00024113724805),
    ),
    "hyperbolic": (
        (0.5, 1.05, -4, 10, 0.2, 1),
        (15.15, 8.4097738696, -0.0038373940639, 0.0055072585041,
         4.2368607746e-05, 0.34004830476, -0.00019572246692),
    ),
}  # fmt: skip
