within Cosim.Grids;
model MovingLoad "A diode bridge whose load swings, and meanwhile ramps to twice its size"
  extends Templates.BridgeLoad(
    step_factor=2,
    scale=(1 + (step_factor - 1)*ramped)*(1 + swing*sin(2*Units.pi*f_swing*time)));
  parameter Units.Time ramp_duration(min=0) = 0.4 "Time that the step takes; must be positive";
  parameter Real swing(unit="1", min=0, max=1) = 0.2 "Depth of the swing, per unit";
  parameter Units.Frequency f_swing(min=0) = 2 "Frequency of the swing";
  parameter Units.Time T_filter(min=0) = 5e-5 "Lag of the filter; must be positive";

  Filters.ThreeWire filter(final T=T_filter) "The active filter"
    annotation (Placement(
      transformation(origin={-20, 0}, extent={{-10, -10}, {10, 10}}, rotation=270)));
protected
  Real ramped(unit="1") = min(max((time - step_time)/ramp_duration, 0), 1) "Share of the ramp done";
equation
  connect(i_c, filter.i_c)
    annotation (Line(points={{-50, 0}, {-27, 0}}, color={0, 0, 127}));
  connect(filter.p, gridMeter.n)
    annotation (Line(points={{-20, 10}, {-20, 70}, {-120, 70}}, color={0, 0, 255}));
  annotation (
    experiment(StopTime=1, Interval=2e-5, Tolerance=1e-8),
    Diagram(coordinateSystem(extent={{-230, -100}, {210, 100}})));
end MovingLoad;
