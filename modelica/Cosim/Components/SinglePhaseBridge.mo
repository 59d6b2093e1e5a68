within Cosim.Components;
model SinglePhaseBridge "Bridge of four diodes"
  Interfaces.PositivePin ac_p "First AC terminal"
    annotation (Placement(transformation(extent={{-110, 50}, {-90, 70}})));
  Interfaces.NegativePin ac_n "Second AC terminal"
    annotation (Placement(transformation(extent={{-110, -70}, {-90, -50}})));
  Interfaces.PositivePin dc_p "Positive DC terminal"
    annotation (Placement(transformation(extent={{90, 50}, {110, 70}})));
  Interfaces.NegativePin dc_n "Negative DC terminal"
    annotation (Placement(transformation(extent={{90, -70}, {110, -50}})));
  Diode upper1 "From ac_p to dc_p"
    annotation (Placement(
      transformation(origin={-20, 36}, extent={{-10, -10}, {10, 10}}, rotation=90)));
  Diode upper2 "From ac_n to dc_p"
    annotation (Placement(
      transformation(origin={40, 36}, extent={{-10, -10}, {10, 10}}, rotation=90)));
  Diode lower1 "From dc_n to ac_p"
    annotation (Placement(
      transformation(origin={-20, -36}, extent={{-10, -10}, {10, 10}}, rotation=90)));
  Diode lower2 "From dc_n to ac_n"
    annotation (Placement(
      transformation(origin={40, -36}, extent={{-10, -10}, {10, 10}}, rotation=90)));
equation
  connect(ac_p, upper1.p)
    annotation (Line(points={{-100, 60}, {-70, 60}, {-70, 10}, {-20, 10}, {-20, 26}},
      color={0, 0, 255}));
  connect(ac_n, upper2.p)
    annotation (Line(points={{-100, -60}, {-70, -60}, {-70, -10}, {40, -10}, {40, 26}},
      color={0, 0, 255}));
  connect(lower1.n, upper1.p)
    annotation (Line(points={{-20, -26}, {-20, 26}}, color={0, 0, 255}));
  connect(lower2.n, upper2.p)
    annotation (Line(points={{40, -26}, {40, 26}}, color={0, 0, 255}));
  connect(upper1.n, dc_p)
    annotation (Line(points={{-20, 46}, {-20, 60}, {100, 60}}, color={0, 0, 255}));
  connect(upper2.n, dc_p)
    annotation (Line(points={{40, 46}, {40, 60}, {100, 60}}, color={0, 0, 255}));
  connect(lower1.p, dc_n)
    annotation (Line(points={{-20, -46}, {-20, -60}, {100, -60}}, color={0, 0, 255}));
  connect(lower2.p, dc_n)
    annotation (Line(points={{40, -46}, {40, -60}, {100, -60}}, color={0, 0, 255}));
  annotation (
    Icon(graphics={
      Rectangle(extent={{-100, -100}, {100, 100}}, lineColor={0, 0, 255}, fillColor={255, 255, 255},
        fillPattern=FillPattern.Solid),
      Line(points={{0, -70}, {0, 70}}, color={0, 0, 255}),
      Polygon(points={{0, 30}, {-35, -30}, {35, -30}}, lineColor={0, 0, 255},
        fillColor={255, 255, 255}, fillPattern=FillPattern.Solid),
      Line(points={{-35, 30}, {35, 30}}, color={0, 0, 255}),
      Text(extent={{-150, 105}, {150, 145}}, textString="%name")}));
end SinglePhaseBridge;
