import os
import shutil
import subprocess
import sys
import tempfile

import pytest


def pytest_configure(config):
    # The processes are the parallelism; BLAS threads on top of them only contend.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Tests leave the user's cache alone. Workers inherit the folder, and so share their builds.
    if "COSIM_CACHE" not in os.environ:
        folder = os.environ["COSIM_CACHE"] = tempfile.mkdtemp(prefix="cosim-tests-")
        config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))


@pytest.fixture
def command(tmp_path):
    """Run the `cosim` command in a scratch folder, and return the finished process."""

    def run(*arguments, env=None):
        return subprocess.run(
            [sys.executable, "-m", "cosim", *map(str, arguments)],
            cwd=tmp_path,
            env={**os.environ, "PYTHONUTF8": "1", **(env or {})},
            capture_output=True,
            encoding="utf-8",
            timeout=300,
        )

    return run
