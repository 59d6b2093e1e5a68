"""What runs in a dask worker, which may share no disk with the study."""

import copy
import hashlib
import shutil
import threading
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import distributed

from cosim.errors import SimulationError
from cosim.scenario.loading import relocate_paths
from cosim.studies.sweep.cases import Bundle, Case, Row
from cosim.studies.sweep.process import ProcessPool
from cosim.version import VERSION

Content = Mapping[str, bytes]

_processes = ProcessPool()
_unpacking = threading.Lock()


def hold(content: Content) -> Content:
    """A task whose result is a bundle's files. Unlike scattered data, it outlives a lost worker."""
    return content


def run_case(case: Case, timeout: float, version: str, *contents: Content) -> Row:
    if version != VERSION:
        raise SimulationError(f"a worker has cosim {VERSION}, and this is {version}")
    with _unpacking:
        here = {
            bundle.path: str(_unpacked(bundle, content) / bundle.name)
            for bundle, content in zip(case.bundles, contents, strict=True)
        }
    tables = copy.deepcopy(case.tables)
    relocate_paths(tables, here.__getitem__)
    row = _processes.run(replace(case, tables=tables), timeout)
    status = row.status
    for original, copied in here.items():
        status = status.replace(copied, original)
    return replace(row, status=status)


def rest() -> None:
    """End the processes that wait for a case."""
    _processes.end_idle()


def _unpacked(bundle: Bundle, content: Content) -> Path:
    """The folder with the bundle's files, which dask removes when the worker ends."""
    name = hashlib.sha256(repr(bundle).encode()).hexdigest()[:24]
    folder = Path(distributed.get_worker().local_directory).absolute() / f"cosim-{name}"
    if not folder.is_dir():
        scratch = folder.with_suffix(".partial")
        shutil.rmtree(scratch, ignore_errors=True)
        for member, data in content.items():
            (scratch / member).parent.mkdir(parents=True, exist_ok=True)
            (scratch / member).write_bytes(data)
        scratch.rename(folder)
    return folder
