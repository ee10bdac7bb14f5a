"""Whether the fallback library gives what a direct run would."""

import numpy as np

from tests.flares import studies
from tests.studies import PARTICLES
from tests.support import markdown_table
from tests.validation.runs import simulated
from tidalmpi import fallback_model


def section():
    cases = list(studies.random_points(40, seed=0))
    flares = [fallback_model()(**case) for case in cases]
    runs = simulated(
        [
            case | PARTICLES | {"masses": "graded" if flare.mass_loss < 0.1 else "equal"}
            for case, flare in zip(cases, flares, strict=True)
        ]
    )
    ours, direct = (
        np.array([(one.peak_time, one.peak_rate, one.mass_loss) for one in each])
        for each in (flares, runs)
    )
    misses = np.abs(np.c_[ours[:, :2] / direct[:, :2] - 1, ours[:, 2] - direct[:, 2]])
    phantom = np.abs(studies.library_over_phantom() - 1)
    table = [
        ("40 direct runs: median", "{:.1%} | {:.1%} | {:.3f}".format(*np.median(misses, axis=0))),
        ("40 direct runs: largest", "{:.1%} | {:.1%} | {:.3f}".format(*misses.max(axis=0))),
        (
            f"the {len(phantom)} Phantom runs above: mean",
            "{:.1%} | {:.1%} | ".format(*phantom.mean(axis=0)),
        ),
    ]
    cautioned = sum(
        "near_disruption" in f.caution
        for f, miss in zip(flares, misses, strict=True)
        if miss[2] > 0.04
    )
    far = [run for run, miss in zip(runs, misses, strict=True) if miss[1] > 0.25]
    return f"""\
## The fallback library

`fallback_model()` is compared here with direct SPH runs at 40 seeded random points. They have black holes of 3e5 to 6e7 M☉, stars of
0.1 to 10 M☉ at any stage, and depths of 0.3 to 4, wherever the library has a curve. None is left out. Like the library's own runs,
they use graded masses for a light loss. The differences include the noise of each direct run.

{markdown_table(["difference from", "time of the peak", "peak rate", "mass lost"], table)}

The loss is off by over 0.04 in {(misses[:, 2] > 0.04).sum()} of the 40, of which {cautioned} have the caution `near_disruption`. There the loss jumps to 1 within a few per cent in β.
The peak rate is off by over 25% in {len(far)}, at r_p = {" and ".join(f"{run.pericentre:.1f}" for run in far)} GM/c², near capture.
"""
