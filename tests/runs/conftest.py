import shutil

import pytest

from tests.runs.village import write_study


@pytest.fixture(scope="session")
def first_run(tmp_path_factory, cli):
    """The village study, and its first run in `out`. One shelter's capacity has a fraction, which is a warning."""
    folder = tmp_path_factory.mktemp("village")
    study = write_study(folder)
    shelters = folder / "shelters.csv"
    shelters.write_text(shelters.read_text().replace("gym,1000", "gym,1000.5"))
    done = cli("run", study, "--out", folder / "out")
    assert done.returncode == 0, done.stderr
    assert "rounded down" in done.stderr
    return folder


@pytest.fixture
def study(first_run, tmp_path):
    """The study file in a copy of all that."""
    return shutil.copytree(first_run, tmp_path / "village") / "village.toml"


@pytest.fixture
def out(study):
    return study.parent / "out"
