within Cosim.Grids;
model BenchmarkHysteresis "The textbook benchmark, with its inverter under hysteresis control"
  extends Benchmark(redeclare Filters.TwoLevelHysteresis filter);
  annotation (
    experiment(StopTime=0.4, Interval=1e-5, Tolerance=1e-8),
    Diagram(coordinateSystem(extent={{-230, -100}, {210, 100}})));
end BenchmarkHysteresis;
