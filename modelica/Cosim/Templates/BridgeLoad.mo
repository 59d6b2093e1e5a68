within Cosim.Templates;
partial model BridgeLoad "The stiff supply and a six-pulse diode bridge with an RL load"
  extends StiffSupply;
  parameter Units.Inductance L_ac(min=0) = 1e-3 "Inductance of the choke before the bridge";
  parameter Units.Resistance R_load(min=0) = 25 "Resistance on the DC side";
  parameter Units.Inductance L_load(min=0) = 0.05 "Inductance on the DC side";
  parameter Units.Time step_time = 0.3 "When the load steps";
  parameter Real step_factor(unit="1", min=0) = 1 "Conductance after the step, per unit; above 0";
  Real scale(unit="1") = if time < step_time then 1 else step_factor
    "Conductance of the load, per unit; modify it for another course"
    annotation (Dialog(group="Varying load"));

  Components.Inductor choke[3](each final L=L_ac, each i(fixed=true)) "The line chokes"
    annotation (Placement(transformation(extent={{56, 60}, {76, 80}})));
  Components.ThreePhaseBridge bridge "The rectifier"
    annotation (Placement(transformation(extent={{100, 30}, {120, 50}})));
  Components.Inductor smoothing(final L=L_load, i(fixed=true)) "Inductor of the load"
    annotation (Placement(transformation(extent={{140, 60}, {160, 80}})));
  Components.VariableResistor load(final R=R_load/scale) "Resistor of the load"
    annotation (Placement(
      transformation(origin={180, 40}, extent={{-10, -10}, {10, 10}}, rotation=270)));
  Components.Resistor insulation(final R=1e6) "Fixes the potential of the DC side"
    annotation (Placement(
      transformation(origin={130, -24}, extent={{-10, -10}, {10, 10}}, rotation=270)));
equation
  connect(loadMeter.n, choke.p)
    annotation (Line(points={{30, 70}, {56, 70}}, color={0, 0, 255}));
  connect(choke.n, bridge.ac)
    annotation (Line(points={{76, 70}, {90, 70}, {90, 40}, {100, 40}}, color={0, 0, 255}));
  connect(bridge.dc_p, smoothing.p)
    annotation (Line(points={{120, 46}, {130, 46}, {130, 70}, {140, 70}}, color={0, 0, 255}));
  connect(smoothing.n, load.p)
    annotation (Line(points={{160, 70}, {180, 70}, {180, 50}}, color={0, 0, 255}));
  connect(load.n, bridge.dc_n)
    annotation (Line(points={{180, 30}, {180, 10}, {130, 10}, {130, 34}, {120, 34}},
      color={0, 0, 255}));
  connect(bridge.dc_n, insulation.p)
    annotation (Line(points={{120, 34}, {130, 34}, {130, -14}}, color={0, 0, 255}));
  connect(insulation.n, ground.p)
    annotation (Line(points={{130, -34}, {130, -60}, {-190, -60}}, color={0, 0, 255}));
  annotation (
    Diagram(coordinateSystem(extent={{-230, -100}, {210, 100}})));
end BridgeLoad;
