within Cosim.Grids;
model Rectifier "A single-phase diode bridge that feeds a capacitor"
  extends Templates.SinglePhaseFeeder;
  parameter Units.Inductance L_ac(min=0) = 5e-3 "Inductance of the choke before the bridge";
  parameter Units.Capacitance C_dc(min=0) = 1e-3 "Capacitance of the DC link";
  parameter Units.Resistance R_dc(min=0) = 48 "Load on the DC link";
  parameter Real precharge(min=0) = 0.87 "DC voltage at time 0, as a share of the AC peak";
  parameter Units.Time T_filter(min=0) = 5e-5 "Lag of the filter; must be positive";

  Filters.Lag filter(final T=T_filter) "The active filter"
    annotation (Placement(
      transformation(origin={-6, -10}, extent={{-10, -10}, {10, 10}}, rotation=270)));
  Components.Inductor choke(final L=L_ac, i(fixed=true)) "The line choke"
    annotation (Placement(transformation(extent={{70, 60}, {90, 80}})));
  Components.SinglePhaseBridge bridge "The rectifier"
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
protected
  final parameter Units.Voltage v_dc_start = precharge*V_s "Voltage of the DC link at time 0";
equation
  connect(i_c, filter.i_c)
    annotation (Line(points={{-30, -10}, {-13, -10}}, color={0, 0, 127}));
  connect(filter.p, gridMeter.n)
    annotation (Line(points={{-6, 0}, {-6, 70}, {-104, 70}}, color={0, 0, 255}));
  connect(filter.n, ground.p)
    annotation (Line(points={{-6, -20}, {-6, -70}, {-200, -70}}, color={0, 0, 255}));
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
  connect(dcCapacitor.n, insulation.p)
    annotation (Line(points={{160, 30}, {160, -20}}, color={0, 0, 255}));
  connect(insulation.n, ground.p)
    annotation (Line(points={{160, -40}, {160, -70}, {-200, -70}}, color={0, 0, 255}));
  connect(loadMeter.n, choke.p)
    annotation (Line(points={{36, 70}, {70, 70}}, color={0, 0, 255}));
  connect(choke.n, bridge.ac_p)
    annotation (Line(points={{90, 70}, {100, 70}, {100, 46}, {110, 46}}, color={0, 0, 255}));
  connect(bridge.ac_n, ground.p)
    annotation (Line(points={{110, 34}, {100, 34}, {100, -70}, {-200, -70}}, color={0, 0, 255}));
  annotation (
    experiment(StopTime=0.4, Interval=2e-5, Tolerance=1e-8),
    Diagram(coordinateSystem(extent={{-230, -100}, {250, 100}})),
    Documentation(info="<html>
<p>The DC link starts charged, which spares the run an inrush.</p>
</html>"));
end Rectifier;
