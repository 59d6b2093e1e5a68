within Cosim.Components;
model LinearLoad "Constant impedance, given by its power: a resistor beside a series RL branch"
  extends Interfaces.OnePort;
  parameter Units.Power P(min=0, start=1) "Active power at V";
  parameter Units.ReactivePower Q(min=0, start=1) "Reactive power at V; must be positive";
  parameter Units.Voltage V(min=0) = 230 "Rated voltage across it, RMS";
  parameter Units.Frequency f(min=0) = 50 "Rated frequency";
  parameter Real share(unit="1", min=0, max=1) = 0.5 "Share of P in the RL branch";
  Units.Current i_branch(start=0, fixed=true) "Current of the RL branch";
protected
  final parameter Units.Resistance R = V^2*share*P/((share*P)^2 + Q^2) "Of the RL branch";
  final parameter Units.Inductance L = V^2*Q/((share*P)^2 + Q^2)/(2*Units.pi*f) "Of the RL branch";
equation
  L*der(i_branch) + R*i_branch = v;
  i = i_branch + (1 - share)*P/V^2*v;
  annotation (
    Icon(graphics={
      Line(points={{-90, 0}, {-50, 0}}, color={0, 0, 255}),
      Line(points={{50, 0}, {90, 0}}, color={0, 0, 255}),
      Polygon(points={{50, 0}, {-50, 40}, {-50, -40}}, lineColor={0, 0, 255},
        fillColor={255, 255, 255}, fillPattern=FillPattern.Solid),
      Text(extent={{-150, 50}, {150, 90}}, textString="%name")}),
    Documentation(info="<html>
<p>The branch stands for motors, and the resistor for the loads that damp harmonics.</p>
</html>"));
end LinearLoad;
