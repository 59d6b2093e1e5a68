within Cosim.Components;
model Transformer "Three-phase transformer with leakage and winding losses, Dyn11 or YNyn0"
  parameter Units.ApparentPower S(min=0) = 630e3 "Rated power";
  parameter Units.Voltage V1(min=0) = 20e3 "Rated primary voltage, RMS between lines";
  parameter Units.Voltage V2(min=0) = 400 "Rated secondary voltage, RMS between lines";
  parameter Units.Frequency f(min=0) = 50 "Rated frequency";
  parameter Real r(unit="1", min=0) = 0.01 "Short-circuit resistance, per unit";
  parameter Real x(unit="1", min=0) = 0.06 "Short-circuit reactance, per unit";
  parameter Boolean delta = true "Whether the primary is a delta, and not a grounded star"
    annotation (Evaluate=true);
  parameter Real taps[3](each unit="1") = {1, 1, 1} "Ratio of an ideal regulator on each secondary";
  Units.Current i[3](each start=0) "Currents out of the secondary";
  Interfaces.PositivePin p[3] "Primary"
    annotation (Placement(transformation(extent={{-110, -10}, {-90, 10}})));
  Interfaces.NegativePin n[3] "Secondary"
    annotation (Placement(transformation(extent={{90, -10}, {110, 10}})));
  Interfaces.NegativePin star "Star point of the secondary"
    annotation (Placement(transformation(extent={{20, -110}, {40, -90}})));
protected
  final parameter Real turns = (if delta then sqrt(3) else 1)*V1/V2 "Ratio of the windings";
  final parameter Units.Resistance R = r*V2^2/S "Resistance at the secondary";
  final parameter Units.Inductance L = x*V2^2/S/(2*Units.pi*f) "Leakage at the secondary";
  Units.Voltage v_winding[3] "Voltages of the primary windings";
  Units.Current i_winding[3] "Currents of the primary windings";
equation
  if delta then
    v_winding = {p[1].v - p[2].v, p[2].v - p[3].v, p[3].v - p[1].v};
    p.i = i_winding - {i_winding[3], i_winding[1], i_winding[2]};
  else
    v_winding = p.v;
    p.i = i_winding;
  end if;
  for k in 1:3 loop
    n[k].v - star.v = taps[k]*(v_winding[k]/turns - taps[k]*(R*i[k] + L*der(i[k])));
    i_winding[k] = taps[k]*i[k]/turns;
    n[k].i = -i[k];
  end for;
  star.i = sum(i);
  annotation (
    Icon(graphics={
      Line(points={{-90, 0}, {-80, 0}}, color={0, 0, 255}),
      Line(points={{80, 0}, {90, 0}}, color={0, 0, 255}),
      Line(points={{30, -50}, {30, -90}}, color={0, 0, 255}),
      Ellipse(extent={{-80, -50}, {20, 50}}, lineColor={0, 0, 255}),
      Ellipse(extent={{-20, -50}, {80, 50}}, lineColor={0, 0, 255}),
      Text(extent={{-150, 60}, {150, 100}}, textString="%name")}),
    Documentation(info="<html>
<p>Behind a delta the secondary leads by 30 degrees, and its zero sequence does not pass. There is
no magnetising current and no saturation.</p>
</html>"));
end Transformer;
