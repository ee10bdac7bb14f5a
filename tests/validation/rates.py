"""Whether rates are those of other codes. It draws the README's picture of them too."""

import shutil

import numpy as np

from tests.rates import studies
from tests.rates.references import LOSS_CONE
from tests.support import PROJECT, markdown_table
from tests.validation.runs import FOLDER, surveyed
from tidalmpi.rates.diffusion import STEP
from tidalmpi.report.plot import plot_rates

ONE_STAR = """\
black_hole: {mass: [1e5, 1e6], spin: [0, 0.9]}
cross_section: {mass_loss: [0.1, 1], arrival: isotropic, rays: 8}
numerics: {shells: 48}
"""


def section():
    results = surveyed(ONE_STAR)
    plot_rates(
        surveyed((PROJECT / "input/rates.yaml").read_text()).rates(), FOLDER, "png", joined=True
    )
    shutil.copyfile(FOLDER / "rates.png", PROJECT / "docs/rates.png")
    full = results.rates(**studies.FULL)
    areas = results.cross_sections[np.isclose(results.cross_sections["black_hole_mass"], 1e5)]
    share = areas["area"] / (areas["area"] + areas["capture_area"])
    limit = np.abs(full["rate"] / (full["rate"] + full["capture_rate"]) / share - 1).max()
    dex = list(studies.dex_over_wang_and_merritt().values())
    finer = [
        studies.torn_and_captured(*row[:3]) / studies.torn_and_captured(*row[:3], step=STEP / 2)
        for row in LOSS_CONE
    ]
    table = [
        *((name, f"{ratio - 1:+.1%}") for name, ratio in studies.over_other_codes().items()),
        (
            f"{len(dex)} galaxies of Wang & Merritt 2004 (ApJ 600, 149)",
            f"{min(dex):+.2f} to {max(dex):+.2f} dex",
        ),
        (
            f"our prototype of the same theory, on {len(LOSS_CONE)} nuclei: rates and captures, at worst",
            f"{np.abs(studies.over_the_trial() - 1).max():.1%}",
        ),
        ("twice the resolution, on those", f"{np.abs(np.array(finer) - 1).max():.2%}"),
        ("a table of 60 densities, against their formula", f"{studies.table_over_formula():.2%}"),
        ("a full cone's share of flares, against the survey's areas", f"{limit:.2%}"),
    ]
    return f"""\
## Rates

The other codes have one Newtonian radius, so ours is given that cone here. Theirs are isothermal nuclei.
The Kroupa row adopts REPTiDE's Coulomb logarithm, which keeps the Sun's mass where ours has the mean mass.
Wang & Merritt's table is known at second hand, and its three flattest galaxies are left out: our prototype of
this theory was up to 0.7 dex low for them. The energy at which the [flux is cut](rates.md#the-theory) was
chosen with these figures in view, so they are not a blind test. The prototype is an earlier program of ours, and
no outside check.

{markdown_table(["against", "difference"], table)}
"""
