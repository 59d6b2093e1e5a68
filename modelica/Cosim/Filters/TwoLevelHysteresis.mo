within Cosim.Filters;
model TwoLevelHysteresis "Three-phase inverter with a DC link, under hysteresis current control"
  extends Interfaces.TwoLevel;
  parameter Units.Current band(min=0) = 1 "Half the width of the band; must be positive";
  parameter Units.Time t_dead(min=0) = 0 "Dead time";

  Components.SwitchedBridge bridge(final t_dead=t_dead) "The three legs"
    annotation (Placement(transformation(extent={{30, 50}, {50, 70}})));
  Controls.Hysteresis control(final band=band) "The comparators"
    annotation (Placement(transformation(extent={{-35, -100}, {-15, -80}})));
equation
  connect(bridge.ac, currentMeter.p)
    annotation (Line(points={{30, 60}, {-15, 60}}, color={0, 0, 255}));
  connect(bridge.dc_p, link.p)
    annotation (Line(points={{50, 66}, {60, 66}, {60, 80}, {90, 80}, {90, 70}}, color={0, 0, 255}));
  connect(bridge.dc_n, link.n)
    annotation (Line(points={{50, 54}, {60, 54}, {60, 40}, {90, 40}, {90, 50}}, color={0, 0, 255}));
  connect(reference.i_ref, control.i_ref)
    annotation (Line(points={{-59, -90}, {-37, -90}}, color={0, 0, 127}));
  connect(currentMeter.y, control.i)
    annotation (Line(points={{-25, 50}, {-25, -78}}, color={0, 0, 127}));
  connect(control.up, bridge.up)
    annotation (Line(points={{-14, -90}, {40, -90}, {40, 48}}, color={255, 0, 255}));
  annotation (
    Diagram(coordinateSystem(extent={{-220, -130}, {220, 100}})),
    Documentation(info="<html>
<p>On three wires the legs disturb each other, so the error reaches twice the band.</p>
</html>"));
end TwoLevelHysteresis;
