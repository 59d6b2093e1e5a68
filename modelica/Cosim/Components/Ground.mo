within Cosim.Components;
model Ground "The node of zero potential"
  Interfaces.PositivePin p "Pin at 0 V"
    annotation (Placement(transformation(extent={{-10, 90}, {10, 110}})));
equation
  p.v = 0;
  annotation (
    Icon(graphics={
      Line(points={{0, 90}, {0, 50}}, color={0, 0, 255}),
      Line(points={{-60, 50}, {60, 50}}, color={0, 0, 255}),
      Line(points={{-40, 30}, {40, 30}}, color={0, 0, 255}),
      Line(points={{-20, 10}, {20, 10}}, color={0, 0, 255})}));
end Ground;
