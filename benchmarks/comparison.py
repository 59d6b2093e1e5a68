"""`cosim compare` on every bundled scenario, as the tables of docs/comparison.md."""

from cosim import load_scenario
from cosim.commands.compare import HEADER, cells
from cosim.comparison import compare
from cosim.scenario import bundled_scenarios

for name in bundled_scenarios():
    scenario = load_scenario(name)
    if scenario.sweep.vary or scenario.sweep.draw:
        continue
    print(f"\n### {name}\n\n| {' | '.join(HEADER)} |\n|---|{'--:|' * (len(HEADER) - 2)}---|")
    for entry in compare(scenario, [], lambda stage, share: None):
        controller, *figures = cells(entry)
        status = "" if entry.status == "ok" else f" ({entry.status})"
        print(f"| {controller}{status} | {' | '.join(figures)} |", flush=True)
