within Cosim.Components;
model Inductor "Linear inductor"
  extends Interfaces.OnePort(i(start=0));
  parameter Units.Inductance L(min=0, start=1) "Inductance";
equation
  L*der(i) = v;
  annotation (
    Icon(graphics={
      Line(points={{-90, 0}, {-60, 0}}, color={0, 0, 255}),
      Line(points={{60, 0}, {90, 0}}, color={0, 0, 255}),
      Line(points={{-60, 0}, {-58, 20}, {-45, 28}, {-32, 20}, {-30, 0}}, color={0, 0, 255},
        smooth=Smooth.Bezier),
      Line(points={{-30, 0}, {-28, 20}, {-15, 28}, {-2, 20}, {0, 0}}, color={0, 0, 255},
        smooth=Smooth.Bezier),
      Line(points={{0, 0}, {2, 20}, {15, 28}, {28, 20}, {30, 0}}, color={0, 0, 255},
        smooth=Smooth.Bezier),
      Line(points={{30, 0}, {32, 20}, {45, 28}, {58, 20}, {60, 0}}, color={0, 0, 255},
        smooth=Smooth.Bezier),
      Text(extent={{-150, 40}, {150, 80}}, textString="%name"),
      Text(extent={{-150, -80}, {150, -40}}, textString="%L")}));
end Inductor;
