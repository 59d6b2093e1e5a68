within Cosim.Grids;
model LoadStep "A distorting load that steps up, and then a ramp of the mains frequency"
  extends Templates.LoadedFeeder(
    source(angle=angle),
    load(angle=angle, scale=if time < step_time then 1 else step_factor));
  parameter Units.Time step_time = 0.3 "When the load steps";
  parameter Real step_factor(min=0) = 1.5 "Load after the step, as a multiple of that before";
  parameter Units.FrequencyRate ramp_rate = 0.5 "Slope of the frequency; 0 for none";
  parameter Units.Time ramp_start(min=0) = 0.5 "When the frequency starts to leave f";
  parameter Units.Time ramp_duration(min=0) = 2 "For how long the frequency changes";
  parameter Units.Time T_filter(min=0) = 5e-5 "Lag of the filter; must be positive";

  Filters.Lag filter(final T=T_filter) "The active filter"
    annotation (Placement(
      transformation(origin={-6, -10}, extent={{-10, -10}, {10, 10}}, rotation=270)));
  Interfaces.RealOutput f_mains(unit="Hz") "Present frequency"
    annotation (Placement(transformation(extent={{-186, -58}, {-166, -38}}),
      iconTransformation(extent={{100, -70}, {120, -50}})));
protected
  Units.Time ramped "Time spent on the ramp so far";
  Units.Angle angle "Angle of the mains: the integral of its frequency";
equation
  ramped = min(max(time - ramp_start, 0), ramp_duration);
  f_mains = f + ramp_rate*ramped;
  angle = 2*Units.pi*(f*time + ramp_rate*ramped*(time - ramp_start - ramped/2));
  connect(i_c, filter.i_c)
    annotation (Line(points={{-30, -10}, {-13, -10}}, color={0, 0, 127}));
  connect(filter.p, gridMeter.n)
    annotation (Line(points={{-6, 0}, {-6, 70}, {-104, 70}}, color={0, 0, 255}));
  connect(filter.n, ground.p)
    annotation (Line(points={{-6, -20}, {-6, -70}, {-200, -70}}, color={0, 0, 255}));
  annotation (
    experiment(StopTime=1, Interval=2e-5, Tolerance=1e-8),
    Diagram(coordinateSystem(extent={{-230, -100}, {110, 100}})),
    Documentation(info="<html>
<p>The harmonics of the load stay locked to the mains while its frequency moves.</p>
</html>"));
end LoadStep;
