within Cosim.Components;
model HarmonicLoad "A series RL load in parallel with harmonic currents"
  extends Interfaces.HarmonicSource;
  parameter Units.Resistance R(min=0, start=1) "Resistance of the linear part";
  parameter Units.Inductance L(min=0, start=1) "Inductance of the linear part";
  Real scale(unit="1") = 1 "How many such loads are connected; modify it for a load that varies"
    annotation (Dialog(group="Varying load"));
  Units.Current i_linear(start=0, fixed=true) "Current of the linear part";
equation
  L*der(i_linear) + R*i_linear = scale*v;
  i = i_linear + scale*i_h;
  annotation (
    Icon(graphics={
      Rectangle(extent={{-32, 8}, {32, 28}}, lineColor={0, 0, 255}, fillColor={255, 255, 255},
        fillPattern=FillPattern.Solid),
      Line(points={{-35, -18}, {10, -18}}, color={0, 0, 255}),
      Polygon(points={{38, -18}, {8, -6}, {8, -30}}, lineColor={0, 0, 255}, fillColor={0, 0, 255},
        fillPattern=FillPattern.Solid)}),
    Documentation(info="<html>
<p>A rise in scale is the same as switching on more loads of this kind, each from rest.</p>
</html>"));
end HarmonicLoad;
