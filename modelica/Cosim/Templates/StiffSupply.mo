within Cosim.Templates;
partial model StiffSupply "A stiff 400 V supply that can sag, and its meters"
  extends Interfaces.Grid;
  parameter Units.Voltage V_s = 230*sqrt(2) "Peak voltage of the source, phase to neutral";
  parameter Units.Resistance R_g(min=0) = 0.1 "Resistance of the grid";
  parameter Units.Inductance L_g(min=0) = 1e-4 "Inductance of the grid";
  parameter Real background[2](each unit="1") = {0, 0} "Orders 5 and 7 of the source, per unit";
  parameter Units.Time sag_start = 0.3 "When the sag and the jump begin";
  parameter Units.Time sag_duration(min=0) = 0.1 "For how long they last";
  parameter Real sag_depth(unit="1", max=1) = 0 "Share of the voltage lost";
  parameter Units.Angle jump = 0 "Shift of the phase during the sag";

  Interfaces.RealInput i_c[3](each unit="A") "Currents that the filter is to inject into the PCC"
    annotation (Placement(transformation(extent={{-60, -10}, {-40, 10}}),
      iconTransformation(extent={{-120, -10}, {-100, 10}})));
  Interfaces.RealOutput i_g[3](each unit="A") "Grid currents, from the source into the PCC"
    annotation (Placement(transformation(extent={{-130, 34}, {-110, 54}}),
      iconTransformation(extent={{100, 50}, {120, 70}})));
  Interfaces.RealOutput v_pcc[3](each unit="V") "Voltages at the PCC, phase to neutral"
    annotation (Placement(transformation(extent={{-90, -30}, {-70, -10}}),
      iconTransformation(extent={{100, 10}, {120, 30}})));
  Interfaces.RealOutput i_load[3](each unit="A") "Currents from the PCC into the loads"
    annotation (Placement(transformation(extent={{20, 34}, {40, 54}}),
      iconTransformation(extent={{100, -30}, {120, -10}})));
  Sources.MainsVoltage source[3](
    each final V=V_s, each final f=f, final phase={0, -Units.third, Units.third},
    each shares=background,
    each sag_start=sag_start, each sag_duration=sag_duration, each sag_depth=sag_depth,
    each jump=jump)
    "The external grid"
    annotation (Placement(
      transformation(origin={-190, 0}, extent={{-10, 10}, {10, -10}}, rotation=270)));
  Components.Line line(final R=R_g, final L=L_g) "Impedance of the grid"
    annotation (Placement(transformation(extent={{-176, 60}, {-156, 80}})));
  Components.Ground ground "Reference potential"
    annotation (Placement(transformation(extent={{-200, -80}, {-180, -60}})));
  Sensors.CurrentSensor gridMeter[3] "Measures i_g"
    annotation (Placement(transformation(extent={{-140, 60}, {-120, 80}})));
  Sensors.VoltageSensor pccMeter[3] "Measures v_pcc"
    annotation (Placement(
      transformation(origin={-100, -20}, extent={{-10, 10}, {10, -10}}, rotation=270)));
  Sensors.CurrentSensor loadMeter[3] "Measures i_load"
    annotation (Placement(transformation(extent={{10, 60}, {30, 80}})));
equation
  connect(source.p, line.p)
    annotation (Line(points={{-190, 10}, {-190, 70}, {-176, 70}}, color={0, 0, 255}));
  connect(line.n, gridMeter.p)
    annotation (Line(points={{-156, 70}, {-140, 70}}, color={0, 0, 255}));
  connect(gridMeter.n, loadMeter.p)
    annotation (Line(points={{-120, 70}, {10, 70}}, color={0, 0, 255}));
  connect(gridMeter.n, pccMeter.p)
    annotation (Line(points={{-120, 70}, {-100, 70}, {-100, -10}}, color={0, 0, 255}));
  connect(gridMeter.y, i_g)
    annotation (Line(points={{-130, 60}, {-130, 44}, {-120, 44}}, color={0, 0, 127}));
  connect(pccMeter.y, v_pcc)
    annotation (Line(points={{-90, -20}, {-80, -20}}, color={0, 0, 127}));
  connect(loadMeter.y, i_load)
    annotation (Line(points={{20, 60}, {20, 44}, {30, 44}}, color={0, 0, 127}));
  for k in 1:3 loop
    connect(source[k].n, ground.p)
      annotation (Line(points={{-190, -10}, {-190, -60}}, color={0, 0, 255}));
    connect(pccMeter[k].n, ground.p)
      annotation (Line(points={{-100, -30}, {-100, -60}, {-190, -60}}, color={0, 0, 255}));
  end for;
  annotation (
    Diagram(coordinateSystem(extent={{-230, -100}, {210, 100}}), graphics={
      Text(extent={{-80, 74}, {-40, 82}}, textString="PCC")}),
    Documentation(info="<html>
<p>Connect the filter to gridMeter.n and the loads to loadMeter.n. The PCC has no shunt branch, so
the line's currents are those of the inductors behind it.</p>
</html>"));
end StiffSupply;
