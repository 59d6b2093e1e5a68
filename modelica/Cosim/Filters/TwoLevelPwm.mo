within Cosim.Filters;
model TwoLevelPwm "Three-phase inverter with a DC link, under PWM with dead time"
  extends Interfaces.TwoLevel;
  parameter Units.Frequency bandwidth(min=0) = 1500 "Of the current loop; keep it below f_sw/3";
  parameter Units.Time t_dead(min=0) = 2e-6 "Dead time";

  Components.SwitchedBridge bridge(final t_dead=t_dead) "The three legs"
    annotation (Placement(transformation(extent={{30, 50}, {50, 70}})));
  Controls.Proportional control(final K_p=2*Units.pi*bandwidth*L1) "The current loop"
    annotation (Placement(transformation(extent={{-40, -100}, {-20, -80}})));
  Controls.Pwm pwm(final f_sw=f_sw) "The modulator"
    annotation (Placement(transformation(extent={{0, -100}, {20, -80}})));
equation
  connect(bridge.ac, currentMeter.p)
    annotation (Line(points={{30, 60}, {-15, 60}}, color={0, 0, 255}));
  connect(bridge.dc_p, link.p)
    annotation (Line(points={{50, 66}, {60, 66}, {60, 80}, {90, 80}, {90, 70}}, color={0, 0, 255}));
  connect(bridge.dc_n, link.n)
    annotation (Line(points={{50, 54}, {60, 54}, {60, 40}, {90, 40}, {90, 50}}, color={0, 0, 255}));
  connect(reference.i_ref, control.i_ref)
    annotation (Line(points={{-59, -90}, {-42, -90}}, color={0, 0, 127}));
  connect(currentMeter.y, control.i)
    annotation (Line(points={{-25, 50}, {-25, -78}}, color={0, 0, 127}));
  connect(pll.angle, control.angle)
    annotation (Line(points={{-89, -26}, {-30, -26}, {-30, -78}}, color={0, 0, 127}));
  connect(pll.amplitude, control.amplitude)
    annotation (Line(points={{-89, -34}, {-35, -34}, {-35, -78}}, color={0, 0, 127}));
  connect(linkMeter.y, control.v_dc)
    annotation (Line(points={{170, 60}, {174, 60}, {174, -116}, {-30, -116}, {-30, -102}},
      color={0, 0, 127}));
  connect(control.m, pwm.m)
    annotation (Line(points={{-19, -90}, {-2, -90}}, color={0, 0, 127}));
  connect(pwm.up, bridge.up)
    annotation (Line(points={{21, -90}, {40, -90}, {40, 48}}, color={255, 0, 255}));
  annotation (
    Diagram(coordinateSystem(extent={{-220, -130}, {220, 100}})));
end TwoLevelPwm;
