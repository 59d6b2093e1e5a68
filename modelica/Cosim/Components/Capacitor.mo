within Cosim.Components;
model Capacitor "Linear capacitor"
  extends Interfaces.OnePort(v(start=0));
  parameter Units.Capacitance C(min=0, start=1) "Capacitance";
equation
  C*der(v) = i;
  annotation (
    Icon(graphics={
      Line(points={{-90, 0}, {-10, 0}}, color={0, 0, 255}),
      Line(points={{10, 0}, {90, 0}}, color={0, 0, 255}),
      Line(points={{-10, -32}, {-10, 32}}, color={0, 0, 255}),
      Line(points={{10, -32}, {10, 32}}, color={0, 0, 255}),
      Text(extent={{-150, 40}, {150, 80}}, textString="%name"),
      Text(extent={{-150, -80}, {150, -40}}, textString="%C")}));
end Capacitor;
