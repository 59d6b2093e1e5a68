within Cosim.Sources;
model HarmonicCurrent "Current that is a sum of harmonics, flowing from p to n"
  extends Interfaces.HarmonicSource;
equation
  i = i_h;
  annotation (
    Icon(graphics={
      Line(points={{-35, 0}, {10, 0}}, color={0, 0, 255}),
      Polygon(points={{38, 0}, {8, 14}, {8, -14}}, lineColor={0, 0, 255}, fillColor={0, 0, 255},
        fillPattern=FillPattern.Solid)}));
end HarmonicCurrent;
