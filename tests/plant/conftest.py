import os
from pathlib import Path

import pytest
from bench_fmus import write_fmu


@pytest.fixture(scope="session")
def benches(tmp_path_factory):
    """The bench FMU by FMI version, in a folder whose name needs quoting everywhere."""
    folder = tmp_path_factory.mktemp("Prüfstand 100% #")
    return {version: write_fmu(folder / f"bench{version}.fmu", version) for version in (2, 3)}


@pytest.fixture(params=[2, 3], ids=["fmi2", "fmi3"])
def bench(request, benches):
    return benches[request.param]


@pytest.fixture(params=["co-simulation", "model-exchange"])
def kind(request):
    return request.param


@pytest.fixture(autouse=True)
def no_forbidden_calls():
    """The bench FMUs note every call that FMI's state machines forbid."""
    yield
    noted = Path(os.environ["COSIM_CACHE"]) / "forbidden-calls"
    if noted.exists():
        calls = noted.read_text()
        noted.unlink()
        pytest.fail(calls)
