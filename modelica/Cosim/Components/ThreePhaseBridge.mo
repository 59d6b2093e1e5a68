within Cosim.Components;
model ThreePhaseBridge "Bridge of six diodes"
  Interfaces.PositivePin ac[3] "AC terminals"
    annotation (Placement(transformation(extent={{-110, -10}, {-90, 10}})));
  Interfaces.PositivePin dc_p "Positive DC terminal"
    annotation (Placement(transformation(extent={{90, 50}, {110, 70}})));
  Interfaces.NegativePin dc_n "Negative DC terminal"
    annotation (Placement(transformation(extent={{90, -70}, {110, -50}})));
  Diode upper[3] "From each phase to dc_p"
    annotation (Placement(
      transformation(origin={0, 30}, extent={{-10, -10}, {10, 10}}, rotation=90)));
  Diode lower[3] "From dc_n to each phase"
    annotation (Placement(
      transformation(origin={0, -30}, extent={{-10, -10}, {10, 10}}, rotation=90)));
equation
  connect(ac, upper.p)
    annotation (Line(points={{-100, 0}, {0, 0}, {0, 20}}, color={0, 0, 255}));
  connect(ac, lower.n)
    annotation (Line(points={{-100, 0}, {0, 0}, {0, -20}}, color={0, 0, 255}));
  for k in 1:3 loop
    connect(upper[k].n, dc_p)
      annotation (Line(points={{0, 40}, {0, 60}, {100, 60}}, color={0, 0, 255}));
    connect(lower[k].p, dc_n)
      annotation (Line(points={{0, -40}, {0, -60}, {100, -60}}, color={0, 0, 255}));
  end for;
  annotation (
    Icon(graphics={
      Rectangle(extent={{-100, -100}, {100, 100}}, lineColor={0, 0, 255}, fillColor={255, 255, 255},
        fillPattern=FillPattern.Solid),
      Line(points={{0, -70}, {0, 70}}, color={0, 0, 255}),
      Polygon(points={{0, 30}, {-35, -30}, {35, -30}}, lineColor={0, 0, 255},
        fillColor={255, 255, 255}, fillPattern=FillPattern.Solid),
      Line(points={{-35, 30}, {35, 30}}, color={0, 0, 255}),
      Text(extent={{-150, 105}, {150, 145}}, textString="%name")}));
end ThreePhaseBridge;
