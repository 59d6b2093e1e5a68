within Cosim.Components;
model VariableResistor "Resistor whose value varies"
  extends Interfaces.OnePort;
  input Units.Resistance R "Resistance; give it an expression"
    annotation (Dialog(group="Varying load"));
equation
  v = R*i;
  annotation (
    Icon(graphics={
      Line(points={{-90, 0}, {-70, 0}}, color={0, 0, 255}),
      Line(points={{70, 0}, {90, 0}}, color={0, 0, 255}),
      Rectangle(extent={{-70, -30}, {70, 30}}, lineColor={0, 0, 255},
        fillColor={255, 255, 255}, fillPattern=FillPattern.Solid),
      Line(points={{-50, -45}, {50, 45}}, color={0, 0, 255}),
      Polygon(points={{58, 52}, {32, 44}, {46, 28}}, lineColor={0, 0, 255},
        fillColor={0, 0, 255}, fillPattern=FillPattern.Solid),
      Text(extent={{-150, 55}, {150, 95}}, textString="%name")}));
end VariableResistor;
