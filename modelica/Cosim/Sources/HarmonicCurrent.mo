within Cosim.Sources;
model HarmonicCurrent "Current that is a sum of harmonics, flowing from p to n"
  extends Interfaces.PeriodicSource;
  parameter Real orders[:] = {1} "Multiples of the fundamental frequency";
  parameter Units.Current amplitudes[size(orders, 1)] = ones(size(orders, 1)) "Peak of each order";
  parameter Units.Angle phases[size(orders, 1)] = zeros(size(orders, 1))
    "Phase of each order's sine at time 0";
equation
  i = sum(amplitudes[k]*sin(orders[k]*angle + phases[k]) for k in 1:size(orders, 1));
  annotation (
    Icon(graphics={
      Line(points={{-35, 0}, {10, 0}}, color={0, 0, 255}),
      Polygon(points={{38, 0}, {8, 14}, {8, -14}}, lineColor={0, 0, 255}, fillColor={0, 0, 255},
        fillPattern=FillPattern.Solid)}));
end HarmonicCurrent;
