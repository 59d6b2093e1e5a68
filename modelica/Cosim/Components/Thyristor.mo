within Cosim.Components;
model Thyristor "Diode that starts to conduct only while it is fired"
  extends Interfaces.OnePort;
  parameter Units.Voltage V_knee(min=0) = 0.8 "Voltage at which it can start to conduct";
  parameter Units.Resistance R_on(min=0) = 0.01 "Slope resistance while it conducts";
  parameter Units.Conductance G_off(min=0) = 1e-5 "Conductance while it blocks";
  Interfaces.BooleanInput fire "The gate"
    annotation (Placement(
      transformation(origin={70, -70}, extent={{-10, -10}, {10, 10}}, rotation=90)));
  Boolean off(start=true, fixed=true) "Whether it blocks";
protected
  Real s(unit="1", start=-1) "Place on the curve: volts from the knee when off, else amperes";
  constant Units.Voltage volt = 1;
  constant Units.Current ampere = 1;
equation
  off = s < 0 or pre(off) and not fire;
  v = V_knee + (if off then s*volt else R_on*s*ampere);
  i = G_off*V_knee + (if off then G_off*s*volt else s*ampere);
  annotation (
    Icon(graphics={
      Line(points={{-90, 0}, {-30, 0}}, color={0, 0, 255}),
      Line(points={{30, 0}, {90, 0}}, color={0, 0, 255}),
      Polygon(points={{30, 0}, {-30, 35}, {-30, -35}}, lineColor={0, 0, 255},
        fillColor={255, 255, 255}, fillPattern=FillPattern.Solid),
      Line(points={{30, -35}, {30, 35}}, color={0, 0, 255}),
      Line(points={{30, 0}, {70, -40}, {70, -60}}, color={0, 0, 255}),
      Text(extent={{-150, 45}, {150, 85}}, textString="%name")}));
end Thyristor;
