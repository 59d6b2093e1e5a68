within Cosim.Templates;
partial model ThreePhaseFeeder "A 400 V supply and its meters, without filter or load"
  extends Interfaces.Grid;
  parameter Units.Voltage V_s = 230*sqrt(2) "Peak voltage of the source, phase to neutral";
  parameter Units.Resistance R_g(min=0) = 0.2 "Resistance of the grid";
  parameter Units.Inductance L_g(min=0) = 5e-4 "Inductance of the grid";
  parameter Units.Capacitance C_pcc(min=0) = 5e-6 "Shunt capacitance at the PCC";
  parameter Units.Resistance R_pcc(min=0) = 10 "Resistance in series with C_pcc";

  Interfaces.RealInput i_c[3](each unit="A") "Currents that the filter is to inject into the PCC"
    annotation (Placement(transformation(extent={{-40, -20}, {-20, 0}}),
      iconTransformation(extent={{-120, -10}, {-100, 10}})));
  Interfaces.RealOutput i_g[3](each unit="A") "Grid currents, from the source into the PCC"
    annotation (Placement(transformation(extent={{-114, 34}, {-94, 54}}),
      iconTransformation(extent={{100, 50}, {120, 70}})));
  Interfaces.RealOutput v_pcc[3](each unit="V") "Voltages at the PCC, phase to neutral"
    annotation (Placement(transformation(extent={{-130, -20}, {-110, 0}}),
      iconTransformation(extent={{100, 10}, {120, 30}})));
  Interfaces.RealOutput i_load[3](each unit="A") "Currents from the PCC into the loads"
    annotation (Placement(transformation(extent={{26, 34}, {46, 54}}),
      iconTransformation(extent={{100, -30}, {120, -10}})));
  Sources.SineVoltage source[3](each final V=V_s, each final f=f, final phase=shifts)
    "The external grid"
    annotation (Placement(
      transformation(origin={-200, -10}, extent={{-10, 10}, {10, -10}}, rotation=270)));
  Components.Resistor lineResistor[3](each final R=R_g) "Resistance of the grid"
    annotation (Placement(transformation(extent={{-190, 60}, {-170, 80}})));
  Components.Inductor lineInductor[3](each final L=L_g, each i(fixed=true)) "Inductance of the grid"
    annotation (Placement(transformation(extent={{-156, 60}, {-136, 80}})));
  Components.Resistor shuntResistor[3](each final R=R_pcc) "Damps the shunt capacitor"
    annotation (Placement(
      transformation(origin={-76, 10}, extent={{-10, -10}, {10, 10}}, rotation=270)));
  Components.Capacitor shuntCapacitor[3](
    each final C=C_pcc, v(start=v_start, fixed={true, true, true}))
    "Capacitance at the PCC"
    annotation (Placement(
      transformation(origin={-76, -30}, extent={{-10, -10}, {10, 10}}, rotation=270)));
  Components.Ground ground "Reference potential"
    annotation (Placement(transformation(extent={{-210, -90}, {-190, -70}})));
  Sensors.CurrentSensor gridMeter[3] "Measures i_g"
    annotation (Placement(transformation(extent={{-124, 60}, {-104, 80}})));
  Sensors.VoltageSensor pccMeter[3] "Measures v_pcc"
    annotation (Placement(
      transformation(origin={-140, -10}, extent={{-10, 10}, {10, -10}}, rotation=270)));
  Sensors.CurrentSensor loadMeter[3] "Measures i_load"
    annotation (Placement(transformation(extent={{16, 60}, {36, 80}})));
protected
  constant Units.Angle shifts[3] = {0, -2*Units.pi/3, 2*Units.pi/3} "A positive sequence";
  final parameter Units.Voltage v_start[3] = {V_s*sin(shifts[k]) for k in 1:3}
    "Voltages at the PCC at time 0";
  Interfaces.NegativePin neutral "Star point at the PCC"
    annotation (Placement(transformation(extent={{-144, -74}, {-136, -66}})));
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
  for k in 1:3 loop
    connect(source[k].n, ground.p)
      annotation (Line(points={{-200, -20}, {-200, -70}}, color={0, 0, 255}));
    connect(shuntCapacitor[k].n, neutral)
      annotation (Line(points={{-76, -40}, {-76, -70}, {-140, -70}}, color={0, 0, 255}));
    connect(pccMeter[k].n, neutral)
      annotation (Line(points={{-140, -20}, {-140, -70}}, color={0, 0, 255}));
  end for;
  annotation (
    Diagram(coordinateSystem(extent={{-230, -100}, {110, 100}}), graphics={
      Text(extent={{-60, 74}, {-20, 82}}, textString="PCC")}),
    Documentation(info="<html>
<p>The shunt branch stands for the capacitance of cables and ripple filters. It also gives a
changing current somewhere to go when every other branch at the point of common coupling (PCC) holds
an inductor. Connect the filter to gridMeter.n and the loads to loadMeter.n. Connect neutral to
ground.p, directly or through a resistor.</p>
</html>"));
end ThreePhaseFeeder;
