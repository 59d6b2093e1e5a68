"""Do what a page of the manual says: write its files, and run its commands and its Python."""

import os
import re
import subprocess
import sys
from pathlib import Path

BLOCK = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)


def examples(page):
    """The README's installing commands are left to CI and to the test of the wheel."""
    return [
        (language, file, code)
        for language, file, code in BLOCK.findall(page.read_text(encoding="utf-8"))
        if (file or language in ("sh", "python")) and "-m venv" not in code
    ]


def follow(page, folder):
    """Gives what was printed, and fails at the first block that does."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    printed = ""
    for language, file, code in examples(page):
        if file:
            (folder / file).write_text(code, encoding="utf-8")
            continue
        program = ["bash", "-ec"] if language == "sh" else [sys.executable, "-c"]
        done = subprocess.run(
            [*program, code],
            cwd=folder,
            env={**os.environ, "PATH": path},
            capture_output=True,
            text=True,
            timeout=600,
        )
        assert done.returncode == 0, f"{code}\n{done.stdout}\n{done.stderr}"
        printed += done.stdout
    return printed
