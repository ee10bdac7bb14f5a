import os
import shutil

import pytest

from tests.support import PROJECT, finished_survey

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Open MPI refuses root, and more ranks than cores.
os.environ.update(OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1")
os.environ.update(
    OMPI_MCA_rmaps_base_oversubscribe="1", PRTE_MCA_rmaps_default_mapping_policy=":oversubscribe"
)


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="a skipped test fails")
    parser.addoption("--kills", type=int, default=4, help="how often the kill test kills")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome = "failed"
    return report


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(PROJECT))


@pytest.fixture(scope="session")
def _compiled():
    """So that no job under test spends its time waiting for the compiler."""
    from tidalmpi.encounter.passage import load_kernels
    from tidalmpi.engine import engine_named

    for name in ("shells", "particles"):
        load_kernels(engine_named(name))


@pytest.fixture(scope="module")
def _finished(request, tmp_path_factory, _compiled):
    return finished_survey(request.module.SURVEY, tmp_path_factory)


@pytest.fixture
def results(_finished):
    """Those of the module's SURVEY, which is run once and copied into each test's folder."""
    import tidalmpi

    shutil.copytree(_finished, ".", dirs_exist_ok=True)
    return tidalmpi.load("survey.h5")
