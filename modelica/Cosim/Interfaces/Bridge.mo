within Cosim.Interfaces;
partial model Bridge "The terminals of a three-phase bridge"
  PositivePin ac[3] "AC terminals"
    annotation (Placement(transformation(extent={{-110, -10}, {-90, 10}})));
  PositivePin dc_p "Positive DC terminal"
    annotation (Placement(transformation(extent={{90, 50}, {110, 70}})));
  NegativePin dc_n "Negative DC terminal"
    annotation (Placement(transformation(extent={{90, -70}, {110, -50}})));
  annotation (
    Icon(graphics={
      Rectangle(extent={{-100, -100}, {100, 100}}, lineColor={0, 0, 255},
        fillColor={255, 255, 255}, fillPattern=FillPattern.Solid),
      Text(extent={{-150, 105}, {150, 145}}, textString="%name")}));
end Bridge;
