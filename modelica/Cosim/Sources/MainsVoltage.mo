within Cosim.Sources;
model MainsVoltage "One phase of a mains with background harmonics, a sag and a phase jump"
  extends Interfaces.PeriodicSource;
  parameter Units.Voltage V = 230*sqrt(2) "Peak of the fundamental";
  parameter Units.Angle phase = 0 "Phase of the fundamental's sine at time 0";
  parameter Real orders[:] = {5, 7} "Orders of the background harmonics";
  parameter Real shares[size(orders, 1)] = zeros(size(orders, 1)) "Their peaks, per unit of V";
  parameter Units.Angle phases[size(orders, 1)] = zeros(size(orders, 1))
    "Their phases where the fundamental rises through zero";
  parameter Units.Time sag_start = 0.3 "When the sag and the jump begin";
  parameter Units.Time sag_duration(min=0) = 0.1 "For how long they last";
  parameter Real sag_depth(unit="1", max=1) = 0 "Share of the voltage lost; negative for a swell";
  parameter Units.Angle jump = 0 "Shift of the phase during the sag";
protected
  Boolean sagging "Whether the sag is on";
  Units.Angle x "Angle of the fundamental";
equation
  sagging = time >= sag_start and time < sag_start + sag_duration;
  x = angle + phase + (if sagging then jump else 0);
  v = (if sagging then 1 - sag_depth else 1)*V*
    (sin(x) + sum(shares[k]*sin(orders[k]*x + phases[k]) for k in 1:size(orders, 1)));
  annotation (
    Icon(graphics={
      Line(points={{0, -38}, {-45, -28}, {0, -18}, {45, -8}, {0, 2}, {-18, 11}, {0, 20}, {18, 29},
        {0, 38}}, color={0, 0, 255}, smooth=Smooth.Bezier),
      Text(extent={{-100, 10}, {-50, 60}}, textString="+")}),
    Documentation(info="<html>
<p>Three of them 120 degrees apart give each harmonic its natural sequence. Unequal depths
make an unbalanced sag.</p>
</html>"));
end MainsVoltage;
