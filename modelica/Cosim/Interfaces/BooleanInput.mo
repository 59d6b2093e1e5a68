within Cosim.Interfaces;
connector BooleanInput = input Boolean "Logical signal that enters a model"
  annotation (
    Icon(graphics={
      Polygon(points={{-100, 100}, {100, 0}, {-100, -100}}, lineColor={255, 0, 255},
        fillColor={255, 0, 255}, fillPattern=FillPattern.Solid)}),
    Diagram(graphics={
      Polygon(points={{-60, 30}, {0, 0}, {-60, -30}}, lineColor={255, 0, 255}, fillColor={255, 0, 255},
        fillPattern=FillPattern.Solid),
      Text(extent={{-180, 40}, {120, 100}}, textString="%name")}));
