within Cosim.Sources;
model SignalCurrent "Current that follows a signal, flowing from p to n"
  extends Interfaces.OnePort;
  Interfaces.RealInput u(unit="A") "The current"
    annotation (Placement(
      transformation(origin={0, -70}, extent={{-20, -20}, {20, 20}}, rotation=90)));
equation
  i = u;
  annotation (
    Icon(graphics={
      Line(points={{-90, 0}, {-50, 0}}, color={0, 0, 255}),
      Line(points={{50, 0}, {90, 0}}, color={0, 0, 255}),
      Polygon(points={{-50, 0}, {0, 50}, {50, 0}, {0, -50}}, lineColor={0, 0, 255},
        fillColor={255, 255, 255}, fillPattern=FillPattern.Solid),
      Line(points={{-35, 0}, {10, 0}}, color={0, 0, 255}),
      Polygon(points={{38, 0}, {8, 14}, {8, -14}}, lineColor={0, 0, 255}, fillColor={0, 0, 255},
        fillPattern=FillPattern.Solid),
      Text(extent={{-150, 60}, {150, 100}}, textString="%name")}));
end SignalCurrent;
