"""The plug-in, in the real redback."""

import importlib

import numpy as np
import pytest

pytestmark = pytest.mark.redback


@pytest.fixture
def fits():
    return importlib.import_module("tests.flares.fits")


@pytest.fixture
def models(fits):
    return fits.redback.model_library.all_models_dict


def test_redback_lists_the_models_and_nothing_else_of_ours(fits):
    listed = fits.redback.model_library.modules_dict["tidalmpi"]
    assert set(listed) == {"tidalmpi_tde", "tidalmpi_tde_bolometric"}


@pytest.mark.parametrize("tvisc", [0.01, 5, 50])
def test_the_emission_is_tde_fallbacks(fits, tvisc):
    assert np.abs(fits.with_redbacks_fallback(tvisc=tvisc)).max() < 0.02


@pytest.mark.parametrize("name", ["tidalmpi_tde", "tidalmpi_tde_bolometric"])
def test_every_point_of_the_priors_gives_a_flare_or_none(fits, models, name):
    importlib.import_module("bilby").core.utils.random.seed(0)
    priors = fits.redback.priors.get_priors(name)
    curves = np.array(
        [models[name](fits.DAYS - 20, **priors.sample(), **fits.BANDS) for _ in range(300)]
    )
    assert np.isfinite(curves).all()
    assert curves.min() == 0 == curves[:, fits.DAYS < 20].max()
    assert 0.3 < curves.any(axis=1).mean() < 0.9


def test_spectra_agree_with_flux_densities(fits, models):
    case = fits.SHARED | {"stage": 0.5, "depth": 1}
    found = models["tidalmpi_tde"](fits.DAYS, **case, output_format="spectra")
    day, length = found.time[200], found.lambdas[60]
    frequency = 2.99792458e18 / length
    flux = models["tidalmpi_tde"](day, **case, output_format="flux_density", frequency=frequency)
    assert found.spectra[200, 60].value * length / frequency / 1e-26 == pytest.approx(
        flux[0], rel=0.01
    )
