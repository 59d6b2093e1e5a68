within Cosim.Grids;
model SixPulse "A six-pulse drive and an unbalanced load on three wires"
  extends Templates.ThreePhaseFeeder;
  parameter Units.Inductance L_ac(min=0) = 2e-3 "Inductance of the choke before the bridge";
  parameter Units.Capacitance C_dc(min=0) = 1e-3 "Capacitance of the DC link";
  parameter Units.Resistance R_dc(min=0) = 28 "Load on the DC link";
  parameter Real precharge(min=0) = 0.92 "DC voltage at time 0, as a share of the AC peak";
  parameter Units.Resistance R_ab(min=0) = 80 "Load between phases 1 and 2";
  parameter Units.Time T_filter(min=0) = 5e-5 "Lag of the filter; must be positive";

  Filters.ThreeWire filter(final T=T_filter) "The active filter"
    annotation (Placement(
      transformation(origin={-6, -10}, extent={{-10, -10}, {10, 10}}, rotation=270)));
  Components.Inductor choke[3](each final L=L_ac, each i(fixed=true)) "The line chokes"
    annotation (Placement(transformation(extent={{74, 60}, {94, 80}})));
  Components.ThreePhaseBridge bridge "The rectifier of the drive"
    annotation (Placement(transformation(extent={{110, 30}, {130, 50}})));
  Components.Capacitor dcCapacitor(final C=C_dc, v(start=v_dc_start, fixed=true)) "The DC link"
    annotation (Placement(
      transformation(origin={160, 40}, extent={{-10, -10}, {10, 10}}, rotation=270)));
  Components.Resistor dcLoad(final R=R_dc) "What the DC link feeds"
    annotation (Placement(
      transformation(origin={190, 40}, extent={{-10, -10}, {10, 10}}, rotation=270)));
  Sensors.VoltageSensor dcMeter "Measures v_dc"
    annotation (Placement(
      transformation(origin={216, 40}, extent={{-10, 10}, {10, -10}}, rotation=270)));
  Interfaces.RealOutput v_dc(unit="V") "Voltage of the DC link"
    annotation (Placement(transformation(extent={{224, 30}, {244, 50}}),
      iconTransformation(extent={{100, -70}, {120, -50}})));
  Components.Resistor insulation(final R=1e6) "Fixes the potential of the DC link"
    annotation (Placement(
      transformation(origin={160, -30}, extent={{-10, -10}, {10, 10}}, rotation=270)));
  Components.Resistor unbalance(final R=R_ab) "A load between phases 1 and 2"
    annotation (Placement(
      transformation(origin={84, -10}, extent={{-10, -10}, {10, 10}}, rotation=270)));
protected
  final parameter Units.Voltage v_dc_start = precharge*sqrt(3)*V_s
    "Voltage of the DC link at time 0";
equation
  connect(i_c, filter.i_c)
    annotation (Line(points={{-30, -10}, {-13, -10}}, color={0, 0, 127}));
  connect(filter.p, gridMeter.n)
    annotation (Line(points={{-6, 0}, {-6, 70}, {-104, 70}}, color={0, 0, 255}));
  connect(bridge.dc_p, dcCapacitor.p)
    annotation (Line(points={{130, 46}, {140, 46}, {140, 64}, {160, 64}, {160, 50}},
      color={0, 0, 255}));
  connect(bridge.dc_n, dcCapacitor.n)
    annotation (Line(points={{130, 34}, {140, 34}, {140, 16}, {160, 16}, {160, 30}},
      color={0, 0, 255}));
  connect(bridge.dc_p, dcLoad.p)
    annotation (Line(points={{130, 46}, {140, 46}, {140, 64}, {190, 64}, {190, 50}},
      color={0, 0, 255}));
  connect(bridge.dc_n, dcLoad.n)
    annotation (Line(points={{130, 34}, {140, 34}, {140, 16}, {190, 16}, {190, 30}},
      color={0, 0, 255}));
  connect(bridge.dc_p, dcMeter.p)
    annotation (Line(points={{130, 46}, {140, 46}, {140, 64}, {216, 64}, {216, 50}},
      color={0, 0, 255}));
  connect(bridge.dc_n, dcMeter.n)
    annotation (Line(points={{130, 34}, {140, 34}, {140, 16}, {216, 16}, {216, 30}},
      color={0, 0, 255}));
  connect(dcMeter.y, v_dc)
    annotation (Line(points={{226, 40}, {234, 40}}, color={0, 0, 127}));
  connect(neutral, ground.p)
    annotation (Line(points={{-140, -70}, {-200, -70}}, color={0, 0, 255}));
  connect(loadMeter.n, choke.p)
    annotation (Line(points={{36, 70}, {74, 70}}, color={0, 0, 255}));
  connect(choke.n, bridge.ac)
    annotation (Line(points={{94, 70}, {100, 70}, {100, 40}, {110, 40}}, color={0, 0, 255}));
  connect(dcCapacitor.n, insulation.p)
    annotation (Line(points={{160, 30}, {160, -20}}, color={0, 0, 255}));
  connect(insulation.n, ground.p)
    annotation (Line(points={{160, -40}, {160, -70}, {-200, -70}}, color={0, 0, 255}));
  connect(loadMeter[1].n, unbalance.p)
    annotation (Line(points={{36, 70}, {62, 70}, {62, 20}, {84, 20}, {84, 0}},
      color={0, 0, 255}));
  connect(loadMeter[2].n, unbalance.n)
    annotation (Line(points={{36, 70}, {56, 70}, {56, -40}, {84, -40}, {84, -20}},
      color={0, 0, 255}));
  annotation (
    experiment(StopTime=0.4, Interval=2e-5, Tolerance=1e-8),
    Diagram(coordinateSystem(extent={{-230, -100}, {250, 100}})),
    Documentation(info="<html>
<p>Neither the loads nor the filter have a neutral, so the three grid currents sum to zero, but for
the leak through the insulation. The mean of the three inputs has no effect.</p>
</html>"));
end SixPulse;
