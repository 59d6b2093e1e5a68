within Cosim.Templates;
partial model SinglePhaseFeeder "A 230 V supply and its meters, without filter or load"
  extends Interfaces.Grid;
  parameter Units.Voltage V_s = 230*sqrt(2) "Peak voltage of the source";
  parameter Units.Resistance R_g(min=0) = 0.2 "Resistance of the grid";
  parameter Units.Inductance L_g(min=0) = 5e-4 "Inductance of the grid";
  parameter Units.Capacitance C_pcc(min=0) = 5e-6 "Shunt capacitance at the PCC";
  parameter Units.Resistance R_pcc(min=0) = 10 "Resistance in series with C_pcc";

  Interfaces.RealInput i_c(unit="A") "Current that the filter is to inject into the PCC"
    annotation (Placement(transformation(extent={{-40, -20}, {-20, 0}}),
      iconTransformation(extent={{-120, -10}, {-100, 10}})));
  Interfaces.RealOutput i_g(unit="A") "Grid current, from the source into the PCC"
    annotation (Placement(transformation(extent={{-114, 34}, {-94, 54}}),
      iconTransformation(extent={{100, 50}, {120, 70}})));
  Interfaces.RealOutput v_pcc(unit="V") "Voltage at the PCC"
    annotation (Placement(transformation(extent={{-130, -20}, {-110, 0}}),
      iconTransformation(extent={{100, 10}, {120, 30}})));
  Interfaces.RealOutput i_load(unit="A") "Current from the PCC into the loads"
    annotation (Placement(transformation(extent={{26, 34}, {46, 54}}),
      iconTransformation(extent={{100, -30}, {120, -10}})));
  Sources.SineVoltage source(final V=V_s, final f=f) "The external grid"
    annotation (Placement(
      transformation(origin={-200, -10}, extent={{-10, 10}, {10, -10}}, rotation=270)));
  Components.Resistor lineResistor(final R=R_g) "Resistance of the grid"
    annotation (Placement(transformation(extent={{-190, 60}, {-170, 80}})));
  Components.Inductor lineInductor(final L=L_g, i(fixed=true)) "Inductance of the grid"
    annotation (Placement(transformation(extent={{-156, 60}, {-136, 80}})));
  Components.Resistor shuntResistor(final R=R_pcc) "Damps the shunt capacitor"
    annotation (Placement(
      transformation(origin={-76, 10}, extent={{-10, -10}, {10, 10}}, rotation=270)));
  Components.Capacitor shuntCapacitor(final C=C_pcc, v(fixed=true)) "Capacitance at the PCC"
    annotation (Placement(
      transformation(origin={-76, -30}, extent={{-10, -10}, {10, 10}}, rotation=270)));
  Components.Ground ground "Reference potential"
    annotation (Placement(transformation(extent={{-210, -90}, {-190, -70}})));
  Sensors.CurrentSensor gridMeter "Measures i_g"
    annotation (Placement(transformation(extent={{-124, 60}, {-104, 80}})));
  Sensors.VoltageSensor pccMeter "Measures v_pcc"
    annotation (Placement(
      transformation(origin={-140, -10}, extent={{-10, 10}, {10, -10}}, rotation=270)));
  Sensors.CurrentSensor loadMeter "Measures i_load"
    annotation (Placement(transformation(extent={{16, 60}, {36, 80}})));
equation
  connect(source.p, lineResistor.p)
    annotation (Line(points={{-200, 0}, {-200, 70}, {-190, 70}}, color={0, 0, 255}));
  connect(lineResistor.n, lineInductor.p)
    annotation (Line(points={{-170, 70}, {-156, 70}}, color={0, 0, 255}));
  connect(lineInductor.n, gridMeter.p)
    annotation (Line(points={{-136, 70}, {-124, 70}}, color={0, 0, 255}));
  connect(gridMeter.n, loadMeter.p)
    annotation (Line(points={{-104, 70}, {16, 70}}, color={0, 0, 255}));
  connect(gridMeter.n, shuntResistor.p)
    annotation (Line(points={{-104, 70}, {-76, 70}, {-76, 20}}, color={0, 0, 255}));
  connect(shuntResistor.n, shuntCapacitor.p)
    annotation (Line(points={{-76, 0}, {-76, -20}}, color={0, 0, 255}));
  connect(shuntResistor.p, pccMeter.p)
    annotation (Line(points={{-76, 20}, {-76, 28}, {-140, 28}, {-140, 0}}, color={0, 0, 255}));
  connect(gridMeter.y, i_g)
    annotation (Line(points={{-114, 60}, {-114, 44}, {-104, 44}}, color={0, 0, 127}));
  connect(pccMeter.y, v_pcc)
    annotation (Line(points={{-130, -10}, {-120, -10}}, color={0, 0, 127}));
  connect(loadMeter.y, i_load)
    annotation (Line(points={{26, 60}, {26, 44}, {36, 44}}, color={0, 0, 127}));
  connect(source.n, ground.p)
    annotation (Line(points={{-200, -20}, {-200, -70}}, color={0, 0, 255}));
  connect(shuntCapacitor.n, ground.p)
    annotation (Line(points={{-76, -40}, {-76, -70}, {-200, -70}}, color={0, 0, 255}));
  connect(pccMeter.n, ground.p)
    annotation (Line(points={{-140, -20}, {-140, -70}, {-200, -70}}, color={0, 0, 255}));
  annotation (
    Diagram(coordinateSystem(extent={{-230, -100}, {110, 100}}), graphics={
      Text(extent={{-60, 74}, {-20, 82}}, textString="PCC")}),
    Documentation(info="<html>
<p>The shunt branch stands for the capacitance of cables and ripple filters. It also gives a
changing current somewhere to go when every other branch at the point of common coupling (PCC) holds
an inductor. Connect the filter to gridMeter.n and the loads to loadMeter.n.</p>
</html>"));
end SinglePhaseFeeder;
