within Cosim.Filters;
model Tuned "Passive filter: a capacitor and an inductor in series, tuned to one order"
  extends Interfaces.OnePort;
  parameter Units.ReactivePower Q(min=0, start=1) "Reactive power that it supplies at V";
  parameter Units.Voltage V(min=0) = 230 "Rated voltage across it, RMS";
  parameter Units.Frequency f(min=0) = 50 "Rated frequency";
  parameter Real order(unit="1", min=1) = 4.7 "Order at which it resonates";
  parameter Real quality(unit="1", min=0) = 30 "Reactance of L at that order, over R";
  final parameter Units.Capacitance C = Q*(1 - 1/order^2)/(2*Units.pi*f*V^2) "Capacitance";
  final parameter Units.Inductance L = 1/((2*Units.pi*f*order)^2*C) "Inductance";
  final parameter Units.Resistance R = sqrt(L/C)/quality "Resistance";
  Units.Voltage v_c(start=0, fixed=true) "Voltage of the capacitor";
initial equation
  i = 0;
equation
  L*der(i) + R*i + v_c = v;
  C*der(v_c) = i;
  annotation (
    Icon(graphics={
      Line(points={{-90, 0}, {-70, 0}}, color={0, 0, 255}),
      Rectangle(extent={{-70, -20}, {10, 20}}, lineColor={0, 0, 255},
        fillColor={0, 0, 255}, fillPattern=FillPattern.Solid),
      Line(points={{10, 0}, {40, 0}}, color={0, 0, 255}),
      Line(points={{40, -32}, {40, 32}}, color={0, 0, 255}),
      Line(points={{60, -32}, {60, 32}}, color={0, 0, 255}),
      Line(points={{60, 0}, {90, 0}}, color={0, 0, 255}),
      Text(extent={{-150, 40}, {150, 80}}, textString="%name")}));
end Tuned;
