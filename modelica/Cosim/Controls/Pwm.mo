within Cosim.Controls;
block Pwm "Carrier PWM that samples its input at each peak and each valley of the carrier"
  parameter Units.Frequency f_sw(min=0) = 10e3 "Frequency of the carrier";
  Interfaces.RealInput m[3](each unit="1") "Modulation indices"
    annotation (Placement(transformation(extent={{-140, -20}, {-100, 20}})));
  Interfaces.BooleanOutput up[3] "Whether each index is above the carrier"
    annotation (Placement(transformation(extent={{100, -10}, {120, 10}})));
protected
  Boolean falling(start=false, fixed=true) "Whether the carrier falls";
  discrete Units.Time t_cross[3](each start=0, each fixed=true) "When it meets each index";
equation
  when sample(0, 0.5/f_sw) then
    falling = not pre(falling);
    for k in 1:3 loop
      t_cross[k] = time + (1 + (if falling then -m[k] else m[k]))/(4*f_sw);
    end for;
  end when;
  for k in 1:3 loop
    up[k] = if falling then time >= t_cross[k] else time < t_cross[k];
  end for;
  annotation (
    Icon(graphics={
      Rectangle(extent={{-100, -100}, {100, 100}}, lineColor={0, 0, 127},
        fillColor={255, 255, 255}, fillPattern=FillPattern.Solid),
      Line(points={{-80, 60}, {-40, -60}, {0, 60}, {40, -60}, {80, 60}}, color={0, 0, 127}),
      Line(points={{-80, -10}, {80, 30}}, color={0, 0, 127})}));
end Pwm;
