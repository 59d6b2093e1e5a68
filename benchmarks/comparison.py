"""`cosim compare` on every bundled scenario, as the tables of docs/comparison.md."""

from cosim import load_scenario
from cosim.commands.compare import HEADER, cells
from cosim.scenario import bundled_scenarios
from cosim.studies.comparison import compare

CASES = [(name, {}) for name in bundled_scenarios() if not load_scenario(name).sweep] + [
    ("paper-from-rest", {"controller.limit": 4}),
    ("rectifier", {"controller.limit": 7}),
    ("resonant", {"controller.noise": 0.01}),
]

for name, overrides in CASES:
    title = "".join([name, *(f", {key} = {value}" for key, value in overrides.items())])
    print(f"\n### {title}\n\n| {' | '.join(HEADER)} |\n|---|{'--:|' * (len(HEADER) - 2)}---|")
    for entry in compare(load_scenario(name, overrides), [], lambda stage, share: None):
        controller, *figures = cells(entry)
        status = "" if entry.status == "ok" else f" ({entry.status})"
        print(f"| {controller}{status} | {' | '.join(figures)} |", flush=True)
