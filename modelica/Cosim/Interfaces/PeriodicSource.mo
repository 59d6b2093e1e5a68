within Cosim.Interfaces;
partial model PeriodicSource "A source that follows the angle of the mains"
  extends OnePort;
  parameter Units.Frequency f = 50 "Fundamental frequency";
  Units.Angle angle = 2*Units.pi*f*time
    "Angle of the fundamental; modify it for a frequency that varies"
    annotation (Dialog(group="Varying frequency"));
  annotation (
    Icon(graphics={
      Line(points={{-90, 0}, {-50, 0}}, color={0, 0, 255}),
      Line(points={{50, 0}, {90, 0}}, color={0, 0, 255}),
      Ellipse(extent={{-50, -50}, {50, 50}}, lineColor={0, 0, 255}, fillColor={255, 255, 255},
        fillPattern=FillPattern.Solid),
      Text(extent={{-150, 60}, {150, 100}}, textString="%name")}));
end PeriodicSource;
