within Cosim.Interfaces;
connector PositivePin "Electrical pin, drawn filled"
  Units.Voltage v "Potential";
  flow Units.Current i "Current into the pin";
  annotation (
    Icon(graphics={
      Rectangle(extent={{-100, -100}, {100, 100}}, lineColor={0, 0, 255}, fillColor={0, 0, 255},
        fillPattern=FillPattern.Solid)}),
    Diagram(graphics={
      Rectangle(extent={{-40, -40}, {40, 40}}, lineColor={0, 0, 255}, fillColor={0, 0, 255},
        fillPattern=FillPattern.Solid),
      Text(extent={{-150, 50}, {150, 110}}, textString="%name")}));
end PositivePin;
