within Cosim.Components;
model Line "Line of m conductors with resistance and inductance, coupled to each other"
  parameter Integer m(min=1) = 3 "Number of conductors";
  parameter Units.Resistance R(min=0) = 0.1 "Resistance of each conductor";
  parameter Units.Inductance L(min=0) = 1e-4 "Inductance of each conductor";
  parameter Units.Resistance R_matrix[m, m] = R*identity(m) "In place of R, with mutual terms";
  parameter Units.Inductance L_matrix[m, m] = L*identity(m) "In place of L, with mutual terms";
  Units.Current i[m](each start=0) "Currents from p to n";
  Interfaces.PositivePin p[m] "Sending end"
    annotation (Placement(transformation(extent={{-110, -10}, {-90, 10}})));
  Interfaces.NegativePin n[m] "Receiving end"
    annotation (Placement(transformation(extent={{90, -10}, {110, 10}})));
equation
  for k in 1:m loop
    p[k].v - n[k].v = sum(R_matrix[k, j]*i[j] + L_matrix[k, j]*der(i[j]) for j in 1:m);
    p[k].i = i[k];
    n[k].i = -i[k];
  end for;
  annotation (
    Icon(graphics={
      Line(points={{-90, 0}, {-70, 0}}, color={0, 0, 255}),
      Line(points={{70, 0}, {90, 0}}, color={0, 0, 255}),
      Rectangle(extent={{-70, -20}, {0, 20}}, lineColor={0, 0, 255},
        fillColor={255, 255, 255}, fillPattern=FillPattern.Solid),
      Rectangle(extent={{0, -20}, {70, 20}}, lineColor={0, 0, 255},
        fillColor={0, 0, 255}, fillPattern=FillPattern.Solid),
      Text(extent={{-150, 40}, {150, 80}}, textString="%name")}),
    Documentation(info="<html>
<p>The values are those of the whole length. For a cable's pi section, add half its capacitance at
each end.</p>
</html>"));
end Line;
