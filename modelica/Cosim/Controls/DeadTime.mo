within Cosim.Controls;
block DeadTime "Keeps both switches of a leg open for a while after each change of its command"
  parameter Units.Time t_dead(min=0) = 2e-6 "For how long";
  Interfaces.BooleanInput up "The command"
    annotation (Placement(transformation(extent={{-140, -20}, {-100, 20}})));
  Interfaces.BooleanOutput open "Whether both switches are open"
    annotation (Placement(transformation(extent={{100, -10}, {120, 10}})));
protected
  Boolean command(start=false, fixed=true) "The command, with a value before time 0";
  discrete Units.Time t_close(start=0, fixed=true) "When the dead time ends";
equation
  command = up;
  when {command, not command} then
    t_close = time + t_dead;
  end when;
  open = time < t_close;
  annotation (
    Icon(graphics={
      Rectangle(extent={{-100, -100}, {100, 100}}, lineColor={0, 0, 127},
        fillColor={255, 255, 255}, fillPattern=FillPattern.Solid),
      Line(points={{-80, 70}, {-20, 70}, {-20, 15}, {80, 15}}, color={0, 0, 127}),
      Line(points={{-80, -70}, {20, -70}, {20, -15}, {80, -15}}, color={0, 0, 127})}));
end DeadTime;
