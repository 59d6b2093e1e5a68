within Cosim.Sensors;
model VoltageSensor "Voltage of p against n, as a signal"
  extends Interfaces.OnePort;
  Interfaces.RealOutput y(unit="V") "The reading"
    annotation (Placement(
      transformation(origin={0, -100}, extent={{-10, -10}, {10, 10}}, rotation=270)));
equation
  i = 0;
  y = v;
  annotation (
    Icon(graphics={
      Line(points={{-90, 0}, {-50, 0}}, color={0, 0, 255}),
      Line(points={{50, 0}, {90, 0}}, color={0, 0, 255}),
      Ellipse(extent={{-50, -50}, {50, 50}}, lineColor={0, 0, 255}, fillColor={255, 255, 255},
        fillPattern=FillPattern.Solid),
      Text(extent={{-35, -35}, {35, 35}}, textString="V"),
      Line(points={{0, -50}, {0, -90}}, color={0, 0, 127})}));
end VoltageSensor;
