import pytest

from tests.rates import studies
from tests.rates.references import LOSS_CONE
from tidalmpi.rates.diffusion import STEP


def test_a_separate_implementation_agrees():
    assert studies.over_the_trial() == pytest.approx(1, abs=0.03)


def test_other_codes_agree():
    assert list(studies.over_other_codes().values()) == pytest.approx([1] * 4, abs=0.06)


def test_wang_and_merritts_galaxies_agree():
    assert max(map(abs, studies.dex_over_wang_and_merritt().values())) < 0.1


@pytest.mark.parametrize("row", LOSS_CONE[1::3])
def test_twice_the_resolution_changes_little(row):
    fine = studies.torn_and_captured(*row[:3], step=STEP / 2)
    assert studies.torn_and_captured(*row[:3]) == pytest.approx(fine, rel=0.01, abs=0)


def test_a_table_gives_what_its_formula_does():
    assert studies.table_over_formula() < 0.01
