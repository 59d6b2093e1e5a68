within Cosim.Grids;
model Restorer "A series filter between a distorted supply that sags and a linear load"
  extends Interfaces.Grid;
  parameter Units.Voltage V_s = 230*sqrt(2) "Peak voltage of the source";
  parameter Units.Resistance R_g(min=0) = 0.2 "Resistance of the grid";
  parameter Units.Inductance L_g(min=0) = 5e-4 "Inductance of the grid";
  parameter Real background[2](each unit="1") = {0.06, 0.05}
    "Orders 5 and 7 of the source, per unit";
  parameter Units.Time sag_start = 0.3 "When the sag and the jump begin";
  parameter Units.Time sag_duration(min=0) = 0.2 "For how long they last";
  parameter Real sag_depth(unit="1", max=1) = 0.3 "Share of the voltage lost";
  parameter Units.Angle jump = -Units.pi/6 "Shift of the phase during the sag";
  parameter Units.Resistance R_load(min=0) = 10 "Resistance of the load";
  parameter Units.Inductance L_load(min=0) = 0.015 "Inductance of the load";

  Interfaces.RealInput u(unit="V") "Voltage of the filter's bridge"
    annotation (Placement(transformation(extent={{-10, 10}, {10, 30}}),
      iconTransformation(extent={{-120, -10}, {-100, 10}})));
  Interfaces.RealOutput i_g(unit="A") "Current of the grid, and of the load"
    annotation (Placement(transformation(extent={{-80, 14}, {-60, 34}}),
      iconTransformation(extent={{100, 50}, {120, 70}})));
  Interfaces.RealOutput v_pcc(unit="V") "Voltage before the filter"
    annotation (Placement(transformation(extent={{-40, -20}, {-20, 0}}),
      iconTransformation(extent={{100, 10}, {120, 30}})));
  Interfaces.RealOutput v_load(unit="V") "Voltage of the load"
    annotation (Placement(transformation(extent={{70, -20}, {90, 0}}),
      iconTransformation(extent={{100, -30}, {120, -10}})));
  Sources.MainsVoltage source(
    final V=V_s, final f=f, shares=background, sag_start=sag_start, sag_duration=sag_duration,
    sag_depth=sag_depth, jump=jump)
    "The external grid"
    annotation (Placement(
      transformation(origin={-170, 0}, extent={{-10, 10}, {10, -10}}, rotation=270)));
  Components.Resistor lineResistor(final R=R_g) "Resistance of the grid"
    annotation (Placement(transformation(extent={{-160, 40}, {-140, 60}})));
  Components.Inductor lineInductor(final L=L_g) "Inductance of the grid"
    annotation (Placement(transformation(extent={{-126, 40}, {-106, 60}})));
  Filters.Series filter "The restorer"
    annotation (Placement(transformation(extent={{10, 40}, {30, 60}})));
  Components.Resistor resistor(final R=R_load) "Resistor of the load"
    annotation (Placement(
      transformation(origin={120, 20}, extent={{-10, -10}, {10, 10}}, rotation=270)));
  Components.Inductor inductor(final L=L_load, i(fixed=true)) "Inductor of the load"
    annotation (Placement(
      transformation(origin={120, -16}, extent={{-10, -10}, {10, 10}}, rotation=270)));
  Components.Ground ground "Reference potential"
    annotation (Placement(transformation(extent={{-180, -64}, {-160, -44}})));
  Sensors.CurrentSensor gridMeter "Measures i_g"
    annotation (Placement(transformation(extent={{-90, 40}, {-70, 60}})));
  Sensors.VoltageSensor pccMeter "Measures v_pcc"
    annotation (Placement(
      transformation(origin={-50, -10}, extent={{-10, 10}, {10, -10}}, rotation=270)));
  Sensors.VoltageSensor loadMeter "Measures v_load"
    annotation (Placement(
      transformation(origin={60, -10}, extent={{-10, 10}, {10, -10}}, rotation=270)));
equation
  connect(source.p, lineResistor.p)
    annotation (Line(points={{-170, 10}, {-170, 50}, {-160, 50}}, color={0, 0, 255}));
  connect(lineResistor.n, lineInductor.p)
    annotation (Line(points={{-140, 50}, {-126, 50}}, color={0, 0, 255}));
  connect(lineInductor.n, gridMeter.p)
    annotation (Line(points={{-106, 50}, {-90, 50}}, color={0, 0, 255}));
  connect(gridMeter.n, filter.p)
    annotation (Line(points={{-70, 50}, {10, 50}}, color={0, 0, 255}));
  connect(filter.n, resistor.p)
    annotation (Line(points={{30, 50}, {120, 50}, {120, 30}}, color={0, 0, 255}));
  connect(resistor.n, inductor.p)
    annotation (Line(points={{120, 10}, {120, -6}}, color={0, 0, 255}));
  connect(gridMeter.n, pccMeter.p)
    annotation (Line(points={{-70, 50}, {-50, 50}, {-50, 0}}, color={0, 0, 255}));
  connect(filter.n, loadMeter.p)
    annotation (Line(points={{30, 50}, {60, 50}, {60, 0}}, color={0, 0, 255}));
  connect(source.n, ground.p)
    annotation (Line(points={{-170, -10}, {-170, -44}}, color={0, 0, 255}));
  connect(pccMeter.n, ground.p)
    annotation (Line(points={{-50, -20}, {-50, -44}, {-170, -44}}, color={0, 0, 255}));
  connect(loadMeter.n, ground.p)
    annotation (Line(points={{60, -20}, {60, -44}, {-170, -44}}, color={0, 0, 255}));
  connect(inductor.n, ground.p)
    annotation (Line(points={{120, -26}, {120, -44}, {-170, -44}}, color={0, 0, 255}));
  connect(u, filter.u)
    annotation (Line(points={{0, 20}, {20, 20}, {20, 43}}, color={0, 0, 127}));
  connect(gridMeter.y, i_g)
    annotation (Line(points={{-80, 40}, {-80, 24}, {-70, 24}}, color={0, 0, 127}));
  connect(pccMeter.y, v_pcc)
    annotation (Line(points={{-40, -10}, {-30, -10}}, color={0, 0, 127}));
  connect(loadMeter.y, v_load)
    annotation (Line(points={{70, -10}, {80, -10}}, color={0, 0, 127}));
  annotation (
    experiment(StopTime=0.7, Interval=2e-5, Tolerance=1e-8),
    Diagram(coordinateSystem(extent={{-200, -80}, {150, 80}})));
end Restorer;
