within Cosim.Filters;
model Series "Series filter: an averaged inverter, an LC stage and a transformer in the line"
  extends Interfaces.OnePort;
  parameter Units.Voltage V_dc(min=0) = 400 "DC voltage, which limits the voltage of the bridge";
  parameter Units.Inductance L1(min=0) = 1e-3 "Inductance of the stage";
  parameter Units.Resistance R1(min=0) = 0.1 "Resistance of L1";
  parameter Units.Capacitance C_f(min=0) = 20e-6 "Capacitance of the stage";
  parameter Units.Resistance R_d(min=0) = 2 "Damping resistance in series with C_f";
  parameter Real ratio(unit="1", min=0) = 1 "Voltage added to the line, over that of the stage";
  Interfaces.RealInput u(unit="V") "Voltage of the bridge, which raises n above p"
    annotation (Placement(
      transformation(origin={0, -70}, extent={{-20, -20}, {20, 20}}, rotation=90)));
  Units.Current i_f(start=0, fixed=true) "Current of the bridge";
  Units.Voltage v_c(start=0, fixed=true) "Voltage of C_f";
  Units.Voltage v_stage "Voltage that the stage puts on the transformer";
equation
  L1*der(i_f) + R1*i_f = max(-V_dc, min(V_dc, u)) - v_stage;
  C_f*der(v_c) = i_f - ratio*i;
  v_stage = v_c + R_d*(i_f - ratio*i);
  v = -ratio*v_stage;
  annotation (
    Icon(graphics={
      Line(points={{-90, 0}, {-50, 0}}, color={0, 0, 255}),
      Line(points={{50, 0}, {90, 0}}, color={0, 0, 255}),
      Rectangle(extent={{-50, -50}, {50, 50}}, lineColor={0, 0, 255},
        fillColor={255, 255, 255}, fillPattern=FillPattern.Solid),
      Line(points={{-35, 0}, {-18, 40}, {0, 0}, {18, -40}, {35, 0}}, color={0, 0, 255},
        smooth=Smooth.Bezier),
      Text(extent={{50, 10}, {100, 60}}, textString="+"),
      Text(extent={{-150, 60}, {150, 100}}, textString="%name")}),
    Documentation(info="<html>
<p>The transformer is ideal, and the DC voltage is constant. With u at 0 the line's current flows
through L1.</p>
</html>"));
end Series;
