within Cosim.Grids;
model ThyristorDrive "A thyristor bridge that feeds a DC motor, and whose firing angle steps"
  extends Templates.StiffSupply;
  parameter Units.Inductance L_ac(min=0) = 1e-3 "Inductance of the choke before the bridge";
  parameter Units.Resistance R_load(min=0) = 10 "Resistance of the armature's circuit";
  parameter Units.Inductance L_load(min=0) = 0.05 "Inductance of the armature's circuit";
  parameter Units.Voltage E = 150 "Back EMF of the motor";
  parameter Units.Angle alpha = Units.pi/12 "Firing angle at first";
  parameter Units.Time step_time = 0.3 "When the firing angle steps";
  parameter Units.Angle step_alpha = Units.pi/4 "Firing angle after the step";
  parameter Units.Time T_filter(min=0) = 5e-5 "Lag of the filter; must be positive";

  Filters.ThreeWire filter(final T=T_filter) "The active filter"
    annotation (Placement(
      transformation(origin={-20, 0}, extent={{-10, -10}, {10, 10}}, rotation=270)));
  Components.Inductor choke[3](each final L=L_ac, each i(fixed=true)) "The line chokes"
    annotation (Placement(transformation(extent={{56, 60}, {76, 80}})));
  Components.ThyristorBridge bridge(final f=f) "The rectifier"
    annotation (Placement(transformation(extent={{100, 30}, {120, 50}})));
  Components.Inductor smoothing(final L=L_load, i(fixed=true)) "Armature and choke"
    annotation (Placement(transformation(extent={{140, 60}, {160, 80}})));
  Components.Resistor armature(final R=R_load) "Their resistance"
    annotation (Placement(
      transformation(origin={180, 54}, extent={{-10, -10}, {10, 10}}, rotation=270)));
  Sources.SignalVoltage emf "The motor, at a constant speed"
    annotation (Placement(
      transformation(origin={180, 26}, extent={{-10, -10}, {10, 10}}, rotation=270)));
  Components.Resistor insulation(final R=1e6) "Fixes the potential of the DC side"
    annotation (Placement(
      transformation(origin={130, -24}, extent={{-10, -10}, {10, 10}}, rotation=270)));
  Interfaces.RealOutput i_dc(unit="A") = smoothing.i "Current of the motor"
    annotation (Placement(transformation(extent={{170, -34}, {190, -14}}),
      iconTransformation(extent={{100, -70}, {120, -50}})));
equation
  bridge.alpha = if time < step_time then alpha else step_alpha;
  emf.u = E;
  connect(i_c, filter.i_c)
    annotation (Line(points={{-50, 0}, {-27, 0}}, color={0, 0, 127}));
  connect(filter.p, gridMeter.n)
    annotation (Line(points={{-20, 10}, {-20, 70}, {-120, 70}}, color={0, 0, 255}));
  connect(loadMeter.n, choke.p)
    annotation (Line(points={{30, 70}, {56, 70}}, color={0, 0, 255}));
  connect(choke.n, bridge.ac)
    annotation (Line(points={{76, 70}, {90, 70}, {90, 40}, {100, 40}}, color={0, 0, 255}));
  connect(bridge.dc_p, smoothing.p)
    annotation (Line(points={{120, 46}, {130, 46}, {130, 70}, {140, 70}}, color={0, 0, 255}));
  connect(smoothing.n, armature.p)
    annotation (Line(points={{160, 70}, {180, 70}, {180, 64}}, color={0, 0, 255}));
  connect(armature.n, emf.p)
    annotation (Line(points={{180, 44}, {180, 36}}, color={0, 0, 255}));
  connect(emf.n, bridge.dc_n)
    annotation (Line(points={{180, 16}, {180, 6}, {130, 6}, {130, 34}, {120, 34}},
      color={0, 0, 255}));
  connect(bridge.dc_n, insulation.p)
    annotation (Line(points={{120, 34}, {130, 34}, {130, -14}}, color={0, 0, 255}));
  connect(insulation.n, ground.p)
    annotation (Line(points={{130, -34}, {130, -60}, {-190, -60}}, color={0, 0, 255}));
  annotation (
    experiment(StopTime=0.6, Interval=2e-5, Tolerance=1e-8),
    Diagram(coordinateSystem(extent={{-230, -100}, {210, 100}})),
    Documentation(info="<html>
<p>The firing is timed from the source's angle before any jump.</p>
</html>"));
end ThyristorDrive;
