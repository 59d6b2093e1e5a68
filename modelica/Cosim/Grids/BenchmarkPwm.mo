within Cosim.Grids;
model BenchmarkPwm "The textbook benchmark, with its inverter under PWM at 10 kHz"
  extends Benchmark(redeclare Filters.TwoLevelPwm filter);
  annotation (
    experiment(StopTime=0.4, Interval=1e-5, Tolerance=1e-8),
    Diagram(coordinateSystem(extent={{-230, -100}, {210, 100}})));
end BenchmarkPwm;
