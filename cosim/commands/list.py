"""`cosim list`: the bundled scenarios."""


def command() -> None:
    """List the bundled scenarios."""
    import tomllib

    from cosim.files import bundled
    from cosim.scenario import bundled_scenarios

    scenarios = bundled_scenarios()
    width = max(map(len, scenarios))
    for name, path in scenarios.items():
        print(f"{name:{width}}   {tomllib.loads(path.read_text('utf-8'))['description']}")
    print(f"\nTheir grids are in the Modelica package {bundled('modelica') / 'Cosim'}")
