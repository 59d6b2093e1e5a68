within Cosim.Filters;
model InverterL "Averaged inverter with a current loop, a voltage limit and an L stage"
  extends Interfaces.Filter;
  extends Interfaces.InverterParameters;

  CurrentLoop control(
    final K_p=2*Units.pi*bandwidth*L1, final T_i=T_i, final T_pwm=T_pwm, final V_max=V_dc)
    "Sets the voltage of the bridge"
    annotation (Placement(transformation(extent={{20, -20}, {40, 0}})));
  Sources.SignalVoltage bridge "The full bridge, averaged over a switching period"
    annotation (Placement(transformation(extent={{50, 30}, {70, 50}})));
  Components.Resistor resistor(final R=R1) "Losses"
    annotation (Placement(
      transformation(origin={10, 40}, extent={{-10, 10}, {10, -10}}, rotation=180)));
  Components.Inductor inductor(final L=L1, i(fixed=true)) "The L stage"
    annotation (Placement(
      transformation(origin={-24, 40}, extent={{-10, 10}, {10, -10}}, rotation=180)));
  Sensors.CurrentSensor currentMeter "Measures the injected current"
    annotation (Placement(
      transformation(origin={-60, 40}, extent={{-10, 10}, {10, -10}}, rotation=180)));
  Sensors.VoltageSensor voltageMeter "Measures the terminal voltage"
    annotation (Placement(transformation(extent={{-70, -30}, {-50, -50}})));
equation
  connect(bridge.n, n)
    annotation (Line(points={{70, 40}, {100, 40}, {100, 0}}, color={0, 0, 255}));
  connect(bridge.p, resistor.p)
    annotation (Line(points={{50, 40}, {20, 40}}, color={0, 0, 255}));
  connect(resistor.n, inductor.p)
    annotation (Line(points={{0, 40}, {-14, 40}}, color={0, 0, 255}));
  connect(inductor.n, currentMeter.p)
    annotation (Line(points={{-34, 40}, {-50, 40}}, color={0, 0, 255}));
  connect(currentMeter.n, p)
    annotation (Line(points={{-70, 40}, {-100, 40}, {-100, 0}}, color={0, 0, 255}));
  connect(p, voltageMeter.p)
    annotation (Line(points={{-100, 0}, {-100, -40}, {-70, -40}}, color={0, 0, 255}));
  connect(voltageMeter.n, n)
    annotation (Line(points={{-50, -40}, {100, -40}, {100, 0}}, color={0, 0, 255}));
  connect(i_c, control.i_ref)
    annotation (Line(points={{0, -70}, {0, -10}, {18, -10}}, color={0, 0, 127}));
  connect(currentMeter.y, control.i)
    annotation (Line(points={{-60, 30}, {-60, 14}, {30, 14}, {30, 2}}, color={0, 0, 127}));
  connect(voltageMeter.y, control.v)
    annotation (Line(points={{-60, -30}, {-60, -26}, {30, -26}, {30, -22}}, color={0, 0, 127}));
  connect(control.v_bridge, bridge.u)
    annotation (Line(points={{41, -10}, {60, -10}, {60, 33}}, color={0, 0, 127}));
  annotation (
    Icon(graphics={
      Text(extent={{-45, 15}, {45, 48}}, textString="L")}),
    Documentation(info="<html>
<p>The input is the reference of the current loop. The DC voltage is constant.</p>
</html>"));
end InverterL;
