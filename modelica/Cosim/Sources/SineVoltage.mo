within Cosim.Sources;
model SineVoltage "Sinusoidal voltage"
  extends Interfaces.PeriodicSource;
  parameter Units.Voltage V(start=1) "Peak voltage";
  parameter Units.Angle phase = 0 "Phase of the sine at time 0";
equation
  v = V*sin(angle + phase);
  annotation (
    Icon(graphics={
      Line(points={{-35, 0}, {-18, 40}, {0, 0}, {18, -40}, {35, 0}}, color={0, 0, 255},
        smooth=Smooth.Bezier),
      Text(extent={{-100, 10}, {-50, 60}}, textString="+")}));
end SineVoltage;
