within Cosim.Grids;
model PaperReplay "The paper's circuit with the disturbance as a second input"
  extends Templates.PaperCircuit;

  Interfaces.RealInput i_d(unit="A") "Disturbance current into the PCC"
    annotation (Placement(transformation(extent={{0, -20}, {20, 0}}),
      iconTransformation(extent={{-120, -70}, {-100, -50}})));
  Sources.SignalCurrent disturbance "The source of distortion"
    annotation (Placement(
      transformation(origin={30, -10}, extent={{-10, 10}, {10, -10}}, rotation=90)));
equation
  connect(ground.p, disturbance.p)
    annotation (Line(points={{-140, -70}, {30, -70}, {30, -20}}, color={0, 0, 255}));
  connect(disturbance.n, gridMeter.n)
    annotation (Line(points={{30, 0}, {30, 70}, {-40, 70}}, color={0, 0, 255}));
  connect(i_d, disturbance.u)
    annotation (Line(points={{10, -10}, {23, -10}}, color={0, 0, 127}));
  annotation (
    experiment(StopTime=0.1, Interval=2e-5, Tolerance=1e-8),
    Diagram(coordinateSystem(extent={{-160, -100}, {190, 100}})),
    Documentation(info="<html>
<p>Drive i_d from a recording. It flows into the PCC, so a current that a load draws enters with a
minus sign.</p>
</html>"));
end PaperReplay;
