within Cosim.Grids;
model Inverter "A distorting load and a filter that is an averaged inverter with an LCL stage"
  extends Templates.LoadedFeeder;
  extends Interfaces.InverterParameters;
  parameter Units.Capacitance C_f(min=0) = 4e-6 "Capacitance of the LCL stage";
  parameter Units.Resistance R_d(min=0) = 6 "Damping resistance in series with C_f";
  parameter Units.Inductance L2(min=0) = 3e-4 "Inductance at the grid";

  Filters.InverterLCL filter(
    final V_dc=V_dc, final L1=L1, final R1=R1, final C_f=C_f, final R_d=R_d, final L2=L2,
    final bandwidth=bandwidth, final T_i=T_i, final T_pwm=T_pwm)
    "The active filter"
    annotation (Placement(
      transformation(origin={-6, -10}, extent={{-10, -10}, {10, 10}}, rotation=270)));
  Interfaces.RealOutput i_f(unit="A") = -filter.p.i "Current that the filter does inject"
    annotation (Placement(transformation(extent={{20, -40}, {40, -20}}),
      iconTransformation(extent={{100, -70}, {120, -50}})));
  Interfaces.RealOutput v_bridge(unit="V") = filter.inverter.bridge.v "Voltage of the bridge"
    annotation (Placement(transformation(extent={{20, -64}, {40, -44}}),
      iconTransformation(extent={{100, -100}, {120, -80}})));
equation
  connect(i_c, filter.i_c)
    annotation (Line(points={{-30, -10}, {-13, -10}}, color={0, 0, 127}));
  connect(filter.p, gridMeter.n)
    annotation (Line(points={{-6, 0}, {-6, 70}, {-104, 70}}, color={0, 0, 255}));
  connect(filter.n, ground.p)
    annotation (Line(points={{-6, -20}, {-6, -70}, {-200, -70}}, color={0, 0, 255}));
  annotation (
    experiment(StopTime=0.4, Interval=2e-5, Tolerance=1e-8),
    Diagram(coordinateSystem(extent={{-230, -100}, {110, 100}})),
    Documentation(info="<html>
<p>i_c is the reference of the current loop, and i_f is the current that results.</p>
</html>"));
end Inverter;
