within Cosim.Components;
model Resistor "Linear resistor"
  extends Interfaces.OnePort;
  parameter Units.Resistance R(start=1) "Resistance";
equation
  v = R*i;
  annotation (
    Icon(graphics={
      Line(points={{-90, 0}, {-70, 0}}, color={0, 0, 255}),
      Line(points={{70, 0}, {90, 0}}, color={0, 0, 255}),
      Rectangle(extent={{-70, -30}, {70, 30}}, lineColor={0, 0, 255}, fillColor={255, 255, 255},
        fillPattern=FillPattern.Solid),
      Text(extent={{-150, 40}, {150, 80}}, textString="%name"),
      Text(extent={{-150, -80}, {150, -40}}, textString="%R")}));
end Resistor;
