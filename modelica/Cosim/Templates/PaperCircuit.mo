within Cosim.Templates;
partial model PaperCircuit "The paper's circuit without its disturbance"
  extends Interfaces.Grid;
  parameter Units.Voltage V_s = 400 "Peak voltage of the source";
  parameter Units.Resistance R1(min=0) = 100 "Resistance of the line";
  parameter Units.Resistance R2(min=0) = 10 "Resistance of the load";
  parameter Units.Inductance L2(min=0) = 0.1 "Inductance of the load";
  parameter Units.Capacitance C2(min=0) = 0.01 "Capacitance of the load";
  parameter Boolean from_rest = false "Start de-energised instead of on the undisturbed cycle";

  Interfaces.RealInput i_c(unit="A") "Current that the filter injects into the PCC"
    annotation (Placement(transformation(extent={{-54, -20}, {-34, 0}}),
      iconTransformation(extent={{-120, -10}, {-100, 10}})));
  Interfaces.RealOutput i_l(unit="A") "Load current"
    annotation (Placement(transformation(extent={{130, 40}, {150, 60}}),
      iconTransformation(extent={{100, 70}, {120, 90}})));
  Interfaces.RealOutput v_c(unit="V") "Voltage of the capacitor"
    annotation (Placement(transformation(extent={{160, -50}, {180, -30}}),
      iconTransformation(extent={{100, 40}, {120, 60}})));
  Interfaces.RealOutput v_s(unit="V") "Voltage of the source"
    annotation (Placement(transformation(extent={{-100, -20}, {-80, 0}}),
      iconTransformation(extent={{100, 10}, {120, 30}})));
  Interfaces.RealOutput v_pcc(unit="V") "Voltage at the PCC"
    annotation (Placement(transformation(extent={{70, -20}, {90, 0}}),
      iconTransformation(extent={{100, -20}, {120, 0}})));
  Interfaces.RealOutput i_g(unit="A") "Grid current, from the source into the PCC"
    annotation (Placement(transformation(extent={{-50, 30}, {-30, 50}}),
      iconTransformation(extent={{100, -50}, {120, -30}})));
  Sources.SineVoltage source(final V=V_s, final f=f, final phase=0) "The external grid"
    annotation (Placement(
      transformation(origin={-140, -10}, extent={{-10, 10}, {10, -10}}, rotation=270)));
  Components.Resistor line(final R=R1) "The line"
    annotation (Placement(transformation(extent={{-90, 60}, {-70, 80}})));
  Filters.Ideal filter "The active filter"
    annotation (Placement(
      transformation(origin={-20, -10}, extent={{-10, -10}, {10, 10}}, rotation=270)));
  Components.Resistor resistor(final R=R2) "Resistor of the load"
    annotation (Placement(
      transformation(origin={110, 20}, extent={{-10, -10}, {10, 10}}, rotation=270)));
  Components.Inductor inductor(final L=L2, i(start=i_start, fixed=true)) "Inductor of the load"
    annotation (Placement(
      transformation(origin={110, -10}, extent={{-10, -10}, {10, 10}}, rotation=270)));
  Components.Capacitor capacitor(final C=C2, v(start=v_start, fixed=true)) "Capacitor of the load"
    annotation (Placement(
      transformation(origin={110, -40}, extent={{-10, -10}, {10, 10}}, rotation=270)));
  Components.Ground ground "Reference potential"
    annotation (Placement(transformation(extent={{-150, -90}, {-130, -70}})));
  Sensors.VoltageSensor sourceMeter "Measures v_s"
    annotation (Placement(
      transformation(origin={-110, -10}, extent={{-10, 10}, {10, -10}}, rotation=270)));
  Sensors.CurrentSensor gridMeter "Measures i_g"
    annotation (Placement(transformation(extent={{-60, 60}, {-40, 80}})));
  Sensors.VoltageSensor pccMeter "Measures v_pcc"
    annotation (Placement(
      transformation(origin={60, -10}, extent={{-10, 10}, {10, -10}}, rotation=270)));
  Sensors.CurrentSensor loadMeter "Measures i_l"
    annotation (Placement(
      transformation(origin={110, 50}, extent={{-10, 10}, {10, -10}}, rotation=270)));
  Sensors.VoltageSensor capacitorMeter "Measures v_c"
    annotation (Placement(
      transformation(origin={150, -40}, extent={{-10, 10}, {10, -10}}, rotation=270)));
protected
  final parameter Units.AngularFrequency omega = 2*Units.pi*f "Of the mains";
  final parameter Units.Resistance R = R1 + R2 "Resistance that the source sees";
  final parameter Units.Resistance X = omega*L2 - 1/(omega*C2) "Reactance that the source sees";
  final parameter Units.Current i_start = if from_rest then 0 else -V_s*X/(R^2 + X^2)
    "Load current at time 0";
  final parameter Units.Voltage v_start = if from_rest then 0 else -V_s*R/((R^2 + X^2)*omega*C2)
    "Voltage of the capacitor at time 0";
equation
  connect(source.p, line.p)
    annotation (Line(points={{-140, 0}, {-140, 70}, {-90, 70}}, color={0, 0, 255}));
  connect(line.n, gridMeter.p)
    annotation (Line(points={{-70, 70}, {-60, 70}}, color={0, 0, 255}));
  connect(gridMeter.n, filter.p)
    annotation (Line(points={{-40, 70}, {-20, 70}, {-20, 0}}, color={0, 0, 255}));
  connect(gridMeter.n, loadMeter.p)
    annotation (Line(points={{-40, 70}, {110, 70}, {110, 60}}, color={0, 0, 255}));
  connect(loadMeter.n, resistor.p)
    annotation (Line(points={{110, 40}, {110, 30}}, color={0, 0, 255}));
  connect(resistor.n, inductor.p)
    annotation (Line(points={{110, 10}, {110, 0}}, color={0, 0, 255}));
  connect(inductor.n, capacitor.p)
    annotation (Line(points={{110, -20}, {110, -30}}, color={0, 0, 255}));
  connect(source.n, ground.p)
    annotation (Line(points={{-140, -20}, {-140, -70}}, color={0, 0, 255}));
  connect(filter.n, ground.p)
    annotation (Line(points={{-20, -20}, {-20, -70}, {-140, -70}}, color={0, 0, 255}));
  connect(capacitor.n, ground.p)
    annotation (Line(points={{110, -50}, {110, -70}, {-140, -70}}, color={0, 0, 255}));
  connect(sourceMeter.p, line.p)
    annotation (Line(points={{-110, 0}, {-110, 70}, {-90, 70}}, color={0, 0, 255}));
  connect(sourceMeter.n, ground.p)
    annotation (Line(points={{-110, -20}, {-110, -70}, {-140, -70}}, color={0, 0, 255}));
  connect(pccMeter.p, gridMeter.n)
    annotation (Line(points={{60, 0}, {60, 70}, {-40, 70}}, color={0, 0, 255}));
  connect(pccMeter.n, ground.p)
    annotation (Line(points={{60, -20}, {60, -70}, {-140, -70}}, color={0, 0, 255}));
  connect(capacitorMeter.p, capacitor.p)
    annotation (Line(points={{150, -30}, {110, -30}}, color={0, 0, 255}));
  connect(capacitorMeter.n, ground.p)
    annotation (Line(points={{150, -50}, {150, -70}, {-140, -70}}, color={0, 0, 255}));
  connect(i_c, filter.i_c)
    annotation (Line(points={{-44, -10}, {-27, -10}}, color={0, 0, 127}));
  connect(loadMeter.y, i_l)
    annotation (Line(points={{120, 50}, {140, 50}}, color={0, 0, 127}));
  connect(capacitorMeter.y, v_c)
    annotation (Line(points={{160, -40}, {170, -40}}, color={0, 0, 127}));
  connect(sourceMeter.y, v_s)
    annotation (Line(points={{-100, -10}, {-90, -10}}, color={0, 0, 127}));
  connect(pccMeter.y, v_pcc)
    annotation (Line(points={{70, -10}, {80, -10}}, color={0, 0, 127}));
  connect(gridMeter.y, i_g)
    annotation (Line(points={{-50, 60}, {-50, 40}, {-40, 40}}, color={0, 0, 127}));
  annotation (
    Diagram(coordinateSystem(extent={{-160, -100}, {190, 100}}), graphics={
      Text(extent={{0, 74}, {40, 82}}, textString="PCC")}));
end PaperCircuit;
