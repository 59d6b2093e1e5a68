within Cosim.Interfaces;
partial model Grid "What all grids have: a mains frequency and an icon"
  parameter Units.Frequency f(min=0) = 50 "Mains frequency";
  annotation (
    Icon(graphics={
      Rectangle(extent={{-100, -100}, {100, 100}}, lineColor={0, 0, 255}, fillColor={255, 255, 255},
        fillPattern=FillPattern.Solid),
      Line(points={{-60, 30}, {-60, 60}, {60, 60}, {60, 30}}, color={0, 0, 255}),
      Line(points={{-60, -30}, {-60, -60}, {60, -60}, {60, -30}}, color={0, 0, 255}),
      Ellipse(extent={{-90, -30}, {-30, 30}}, lineColor={0, 0, 255}, fillColor={255, 255, 255},
        fillPattern=FillPattern.Solid),
      Line(points={{-80, 0}, {-70, 25}, {-60, 0}, {-50, -25}, {-40, 0}}, color={0, 0, 255},
        smooth=Smooth.Bezier),
      Rectangle(extent={{48, -30}, {72, 30}}, lineColor={0, 0, 255}, fillColor={255, 255, 255},
        fillPattern=FillPattern.Solid),
      Line(points={{0, -60}, {0, 60}}, color={0, 0, 255}),
      Polygon(points={{0, 20}, {-12, -10}, {12, -10}}, lineColor={0, 0, 255}, fillColor={0, 0, 255},
        fillPattern=FillPattern.Solid),
      Text(extent={{-150, 105}, {150, 145}}, textString="%name")}));
end Grid;
