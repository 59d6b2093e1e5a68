within Cosim.Filters;
model ThreeWire "Three-phase filter with a first-order lag and no neutral"
  parameter Units.Time T(min=0) = 5e-5 "Time constant; must be positive";
  Units.Current i[3](each start=0, each fixed=true) "Injected currents";
  Interfaces.PositivePin p[3] "The phases"
    annotation (Placement(transformation(extent={{-110, -10}, {-90, 10}})));
  Interfaces.RealInput i_c[3](each unit="A") "Currents to inject"
    annotation (Placement(
      transformation(origin={0, -70}, extent={{-20, -20}, {20, 20}}, rotation=90)));
equation
  for k in 1:3 loop
    T*der(i[k]) = i_c[k] - sum(i_c)/3 - i[k];
    p[k].i = -i[k];
  end for;
  annotation (
    Icon(graphics={
      Line(points={{-90, 0}, {-50, 0}}, color={0, 0, 255}),
      Rectangle(extent={{-50, -50}, {50, 50}}, lineColor={0, 0, 255}, fillColor={255, 255, 255},
        fillPattern=FillPattern.Solid),
      Line(points={{35, 0}, {-10, 0}}, color={0, 0, 255}),
      Polygon(points={{-38, 0}, {-8, 14}, {-8, -14}}, lineColor={0, 0, 255}, fillColor={0, 0, 255},
        fillPattern=FillPattern.Solid),
      Text(extent={{-150, 60}, {150, 100}}, textString="%name")}),
    Documentation(info="<html>
<p>With no neutral, the mean of the three inputs has no path and is dropped.</p>
</html>"));
end ThreeWire;
