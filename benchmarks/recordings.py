"""How the time and memory of `cosim thd` grow with a recording, against pandas merely reading it.

    python benchmarks/recordings.py [ROWS] [numbers|stamps|comtrade]

Each size is measured in a process of its own. Needs Linux or macOS, for the peak memory.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

RATE, FREQUENCY = 7812.5, 49.97
THD_PERCENT = 50.0
PIECE = 200_000


def pieces(rows):
    """Row numbers, a voltage and a current of known THD."""
    for first in range(0, rows, PIECE):
        row = np.arange(first, min(first + PIECE, rows))
        angle = 2 * np.pi * FREQUENCY * row / RATE
        current = 10 * np.sin(angle) + 4 * np.sin(3 * angle) + 3 * np.sin(5 * angle)
        yield row, 325 * np.sin(angle) + 10 * np.sin(5 * angle), current


def write_csv(folder, rows, stamps):
    path = folder / "recording.csv"
    with path.open("w", encoding="utf-8") as file:
        file.write("time,voltage,current\n")
        for row, voltage, current in pieces(rows):
            micros = np.rint(row / RATE * 1e6).astype("timedelta64[us]")
            time = (
                np.datetime_as_string(np.datetime64("2024-01-31") + micros)
                if stamps
                else row / RATE
            )
            line = "{},{:.2f},{:.4f}\n" if stamps else "{:.6f},{:.2f},{:.4f}\n"
            file.writelines(map(line.format, time.tolist(), voltage.tolist(), current.tolist()))
    return path


def write_comtrade(folder, rows):
    with (folder / "recording.dat").open("wb") as file:
        for row, voltage, current in pieces(rows):
            block = np.zeros(len(row), dtype="<u4,<u4,<i2,<i2")
            block["f0"], block["f2"], block["f3"] = row + 1, voltage / 0.02, current / 0.001
            file.write(block.tobytes())
    stamp = "31/01/2024,00:00:00.000000"
    lines = ["station,device,1999", "2,2A,0D"]
    lines += [
        "1,voltage,,,V,0.02,0,0,-32767,32767,1,1,P",
        "2,current,,,A,0.001,0,0,-32767,32767,1,1,P",
    ]
    lines += ["50", "1", f"{RATE},{rows}", stamp, stamp, "BINARY", "1"]
    (folder / "recording.cfg").write_text("\n".join(lines), encoding="utf-8")
    return folder / "recording.cfg"


def measure(*arguments):
    """The output, CPU seconds and peak megabytes of a Python process."""
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.PIPE) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, arguments
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return output, usage.ru_utime + usage.ru_stime, megabytes


def main(rows="10000000", form="numbers"):
    print("      rows   CPU s   peak MB   times pandas.read_csv")
    for size in (int(rows) // 10, int(rows)):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            binary = form == "comtrade"
            path = (
                write_comtrade(folder, size)
                if binary
                else write_csv(folder, size, form == "stamps")
            )
            output, seconds, megabytes = measure("-m", "cosim", "thd", path, "--json")
            found = json.loads(output)["channels"]["current"]["thd_percent"]
            assert abs(found - THD_PERCENT) < 0.01, found
            reading = "import sys, pandas; pandas.read_csv(sys.argv[1])"
            ratio = "" if binary else f"{seconds / measure('-c', reading, path)[1]:.1f}"
        print(f"{size:10,} {seconds:7.1f} {megabytes:9.0f}   {ratio}")


if __name__ == "__main__":
    main(*sys.argv[1:])
