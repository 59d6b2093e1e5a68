within Cosim.Interfaces;
partial model Filter "A shunt active filter, which injects a current out of p"
  extends TwoPin;
  RealInput i_c(unit="A") "Current to inject"
    annotation (Placement(
      transformation(origin={0, -70}, extent={{-20, -20}, {20, 20}}, rotation=90)));
  annotation (
    Icon(graphics={
      Line(points={{-90, 0}, {-50, 0}}, color={0, 0, 255}),
      Line(points={{50, 0}, {90, 0}}, color={0, 0, 255}),
      Rectangle(extent={{-50, -50}, {50, 50}}, lineColor={0, 0, 255}, fillColor={255, 255, 255},
        fillPattern=FillPattern.Solid),
      Line(points={{35, 0}, {-10, 0}}, color={0, 0, 255}),
      Polygon(points={{-38, 0}, {-8, 14}, {-8, -14}}, lineColor={0, 0, 255}, fillColor={0, 0, 255},
        fillPattern=FillPattern.Solid),
      Text(extent={{-150, 60}, {150, 100}}, textString="%name")}));
end Filter;
