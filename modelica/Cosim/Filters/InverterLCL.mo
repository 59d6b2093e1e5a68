within Cosim.Filters;
model InverterLCL "Averaged inverter with a current loop, a voltage limit and an LCL stage"
  extends Interfaces.Filter;
  extends Interfaces.InverterParameters;
  parameter Units.Capacitance C_f(min=0) = 4e-6 "Capacitance of the stage";
  parameter Units.Resistance R_d(min=0) = 6 "Damping resistance in series with C_f";
  parameter Units.Inductance L2(min=0) = 3e-4 "Inductance at the grid";

  InverterL inverter(
    final V_dc=V_dc, final L1=L1, final R1=R1, final bandwidth=bandwidth, final T_i=T_i,
    final T_pwm=T_pwm)
    "The bridge, its current loop and L1"
    annotation (Placement(transformation(extent={{20, -10}, {40, 10}})));
  Components.Inductor inductor(final L=L2, i(fixed=true)) "Inductor at the grid"
    annotation (Placement(
      transformation(origin={-60, 0}, extent={{-10, 10}, {10, -10}}, rotation=180)));
  Components.Resistor damper(final R=R_d) "Damps the resonance of the stage"
    annotation (Placement(transformation(extent={{-10, 40}, {10, 60}})));
  Components.Capacitor capacitor(final C=C_f, v(fixed=true)) "Takes the switching ripple"
    annotation (Placement(transformation(extent={{40, 40}, {60, 60}})));
equation
  connect(inductor.n, p)
    annotation (Line(points={{-70, 0}, {-100, 0}}, color={0, 0, 255}));
  connect(inverter.p, inductor.p)
    annotation (Line(points={{20, 0}, {-50, 0}}, color={0, 0, 255}));
  connect(inductor.p, damper.p)
    annotation (Line(points={{-50, 0}, {-30, 0}, {-30, 50}, {-10, 50}}, color={0, 0, 255}));
  connect(damper.n, capacitor.p)
    annotation (Line(points={{10, 50}, {40, 50}}, color={0, 0, 255}));
  connect(capacitor.n, n)
    annotation (Line(points={{60, 50}, {100, 50}, {100, 0}}, color={0, 0, 255}));
  connect(inverter.n, n)
    annotation (Line(points={{40, 0}, {100, 0}}, color={0, 0, 255}));
  connect(i_c, inverter.i_c)
    annotation (Line(points={{0, -70}, {0, -40}, {30, -40}, {30, -7}}, color={0, 0, 127}));
  annotation (
    Icon(graphics={
      Text(extent={{-45, 15}, {45, 48}}, textString="LCL")}),
    Documentation(info="<html>
<p>The loop controls the current in L1, so the current at the pins lacks what C_f takes.</p>
</html>"));
end InverterLCL;
