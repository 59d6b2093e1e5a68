within Cosim.Interfaces;
connector BooleanOutput = output Boolean "Logical signal that leaves a model"
  annotation (
    Icon(graphics={
      Polygon(points={{-100, 100}, {100, 0}, {-100, -100}}, lineColor={255, 0, 255},
        fillColor={255, 255, 255}, fillPattern=FillPattern.Solid)}),
    Diagram(graphics={
      Polygon(points={{0, 30}, {60, 0}, {0, -30}}, lineColor={255, 0, 255}, fillColor={255, 255, 255},
        fillPattern=FillPattern.Solid),
      Text(extent={{-120, 40}, {180, 100}}, textString="%name")}));
