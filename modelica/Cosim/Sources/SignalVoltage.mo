within Cosim.Sources;
model SignalVoltage "Voltage that follows a signal"
  extends Interfaces.OnePort;
  Interfaces.RealInput u(unit="V") "The voltage"
    annotation (Placement(
      transformation(origin={0, -70}, extent={{-20, -20}, {20, 20}}, rotation=90)));
equation
  v = u;
  annotation (
    Icon(graphics={
      Line(points={{-90, 0}, {-50, 0}}, color={0, 0, 255}),
      Line(points={{50, 0}, {90, 0}}, color={0, 0, 255}),
      Polygon(points={{-50, 0}, {0, 50}, {50, 0}, {0, -50}}, lineColor={0, 0, 255},
        fillColor={255, 255, 255}, fillPattern=FillPattern.Solid),
      Line(points={{-50, 0}, {50, 0}}, color={0, 0, 255}),
      Text(extent={{-100, 10}, {-50, 60}}, textString="+"),
      Text(extent={{-150, 60}, {150, 100}}, textString="%name")}));
end SignalVoltage;
