within Cosim.Sensors;
model CurrentSensor "Current from p to n, as a signal"
  extends Interfaces.OnePort;
  Interfaces.RealOutput y(unit="A") "The reading"
    annotation (Placement(
      transformation(origin={0, -100}, extent={{-10, -10}, {10, 10}}, rotation=270)));
equation
  v = 0;
  y = i;
  annotation (
    Icon(graphics={
      Line(points={{-90, 0}, {-50, 0}}, color={0, 0, 255}),
      Line(points={{50, 0}, {90, 0}}, color={0, 0, 255}),
      Ellipse(extent={{-50, -50}, {50, 50}}, lineColor={0, 0, 255}, fillColor={255, 255, 255},
        fillPattern=FillPattern.Solid),
      Text(extent={{-35, -35}, {35, 35}}, textString="A"),
      Line(points={{0, -50}, {0, -90}}, color={0, 0, 127})}));
end CurrentSensor;
