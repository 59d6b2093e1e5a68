within;
package Cosim "Circuits for the study of harmonics and active filters in power grids"
  annotation (
    Icon(graphics={
      Rectangle(extent={{-100, -100}, {100, 100}}, lineColor={0, 0, 255}, fillColor={255, 255, 255},
        fillPattern=FillPattern.Solid),
      Line(points={{-80, 0}, {-60, 60}, {-40, 35}, {-20, 60}, {0, 0}, {20, -60}, {40, -35}, {60,
        -60}, {80, 0}}, color={0, 0, 255}, smooth=Smooth.Bezier)}),
    Documentation(info="<html>
<p>Start with <a href=\"modelica://Cosim.Grids\">Grids</a>. The package needs no other library, and
its pins connect to those of Modelica.Electrical.Analog.</p>
</html>"));
end Cosim;
