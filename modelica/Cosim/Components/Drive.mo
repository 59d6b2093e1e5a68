within Cosim.Components;
model Drive "The currents of an ideal six-pulse drive, as a source of harmonics"
  parameter Units.Current I(start=1) "Peak of the fundamental";
  parameter Units.Angle phase = 0 "Phase of the fundamental's sine in phase 1 at time 0";
  parameter Units.Frequency f(min=0) = 50 "Mains frequency";
  parameter Real orders[:] = {1, 5, 7, 11, 13, 17, 19, 23, 25} "Orders; none may be triplen";
  parameter Real shares[size(orders, 1)] = {1, -1/5, -1/7, 1/11, 1/13, -1/17, -1/19, 1/23, 1/25}
    "Peak of each order, per unit of I; the default is a block of 120 degrees";
  Interfaces.PositivePin p[3] "The phases"
    annotation (Placement(transformation(extent={{-110, -10}, {-90, 10}})));
equation
  for k in 1:3 loop
    p[k].i = I*sum(shares[j]*sin(orders[j]*(2*Units.pi*f*time + phase - (k - 1)*Units.third))
      for j in 1:size(orders, 1));
  end for;
  annotation (
    Icon(graphics={
      Line(points={{-90, 0}, {-50, 0}}, color={0, 0, 255}),
      Rectangle(extent={{-50, -50}, {50, 50}}, lineColor={0, 0, 255},
        fillColor={255, 255, 255}, fillPattern=FillPattern.Solid),
      Line(points={{0, -40}, {0, -32}, {-28, -32}, {-28, -8}, {0, -8}, {0, 8}, {28, 8}, {28, 32},
        {0, 32}, {0, 40}}, color={0, 0, 255}),
      Text(extent={{-150, 60}, {150, 100}}, textString="%name")}),
    Documentation(info="<html>
<p>The currents do not depend on the voltage. Where they should, use a bridge.</p>
</html>"));
end Drive;
