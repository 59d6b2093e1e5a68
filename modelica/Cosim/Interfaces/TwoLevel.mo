within Cosim.Interfaces;
partial model TwoLevel "A three-wire inverter's stage, DC link and PLL, without its bridge"
  parameter Units.Frequency f(min=0) = 50 "Nominal frequency of the mains";
  parameter Units.Voltage V(min=0) = 230*sqrt(2) "Nominal peak of the mains, phase to neutral";
  parameter Units.Angle phase = 0 "Phase of the mains at time 0, from which the PLL starts";
  parameter Units.Inductance L1(min=0) = 3e-3 "Inductance at the bridge";
  parameter Units.Resistance R1(min=0) = 0.05 "Resistance of L1";
  parameter Boolean lcl = false "Whether C_f and L2 follow L1" annotation (Evaluate=true);
  parameter Units.Capacitance C_f(min=0) = 4e-6 "Capacitance of the LCL stage";
  parameter Units.Resistance R_d(min=0) = 6 "Damping resistance in series with C_f";
  parameter Units.Inductance L2(min=0) = 3e-4 "Inductance of the LCL stage at the grid";
  parameter Units.Voltage V_dc(min=0) = 800 "Voltage of the link at time 0, and its set-point";
  parameter Units.Capacitance C_dc(min=0) = 2e-3 "Capacitance of the link";
  parameter Units.Resistance R_dc(min=0) = 5e3 "Resistance across the link, for all its losses";
  parameter Units.Conductance Kp_dc(min=0) = 0.2 "Proportional gain of the link's loop";
  parameter Real Ki_dc(unit="S/s", min=0) = 4 "Its integral gain; with both at 0 there is no loop";
  parameter Units.Frequency f_sw(min=0) = 10e3 "Of the carrier, if any; the PLL samples at it";

  PositivePin p[3] "The phases"
    annotation (Placement(transformation(extent={{-210, 50}, {-190, 70}}),
      iconTransformation(extent={{-110, -10}, {-90, 10}})));
  RealInput i_c[3](each unit="A") "Currents to inject; their mean is dropped"
    annotation (Placement(transformation(extent={{-180, -100}, {-160, -80}}),
      iconTransformation(origin={0, -110}, extent={{-10, -10}, {10, 10}}, rotation=90)));
  RealOutput i_f[3](each unit="A") = -p.i "Currents that it does inject"
    annotation (Placement(transformation(extent={{180, -10}, {200, 10}}),
      iconTransformation(extent={{100, 40}, {120, 60}})));
  RealOutput v_dc(unit="V") "Voltage of the link"
    annotation (Placement(transformation(extent={{180, 50}, {200, 70}}),
      iconTransformation(extent={{100, -60}, {120, -40}})));
  Components.Inductor gridInductor[3](each final L=L2, each i(fixed=true)) if lcl "L2"
    annotation (Placement(
      transformation(origin={-150, 60}, extent={{-10, 10}, {10, -10}}, rotation=180)));
  Components.Resistor damper[3](each final R=R_d) if lcl "Damps the stage"
    annotation (Placement(
      transformation(origin={-120, 40}, extent={{-10, -10}, {10, 10}}, rotation=270)));
  Components.Capacitor capacitor[3](
    each final C=C_f, v(start=v_start, each fixed=true)) if lcl "Takes the ripple"
    annotation (Placement(
      transformation(origin={-120, 10}, extent={{-10, -10}, {10, 10}}, rotation=270)));
  Components.Line inductor(final R=R1, final L=L1, i(fixed={true, true, false})) "L1"
    annotation (Placement(
      transformation(origin={-80, 60}, extent={{-10, 10}, {10, -10}}, rotation=180)));
  Sensors.CurrentSensor currentMeter[3] "Measures the bridge's currents"
    annotation (Placement(
      transformation(origin={-25, 60}, extent={{-10, 10}, {10, -10}}, rotation=180)));
  Sensors.VoltageSensor voltageMeter[3] "Measures the mains"
    annotation (Placement(
      transformation(origin={-180, -20}, extent={{-10, 10}, {10, -10}}, rotation=270)));
  Components.Capacitor link(final C=C_dc, v(start=V_dc, fixed=true)) "The DC link"
    annotation (Placement(
      transformation(origin={90, 60}, extent={{-10, -10}, {10, 10}}, rotation=270)));
  Components.Resistor losses(final R=R_dc) "Drains the link"
    annotation (Placement(
      transformation(origin={125, 60}, extent={{-10, -10}, {10, 10}}, rotation=270)));
  Sensors.VoltageSensor linkMeter "Measures v_dc"
    annotation (Placement(
      transformation(origin={160, 60}, extent={{-10, 10}, {10, -10}}, rotation=270)));
  Components.Ground ground "Reference of the meters and of C_f"
    annotation (Placement(transformation(extent={{-190, -70}, {-170, -50}})));
  Components.Ground linkGround "Reference of the link, which the AC side does not share"
    annotation (Placement(transformation(extent={{115, 10}, {135, 30}})));
  Controls.Pll pll(final f=f, final V=V, final phase=phase, final T=1/f_sw) "Follows the mains"
    annotation (Placement(transformation(extent={{-110, -40}, {-90, -20}})));
  Controls.CurrentReference reference(final V_dc=V_dc, final K_p=Kp_dc, final K_i=Ki_dc)
    "The link's loop"
    annotation (Placement(transformation(extent={{-80, -100}, {-60, -80}})));
protected
  final parameter Units.Voltage v_start[3] = {V*sin(phase - (k - 1)*Units.third) for k in 1:3}
    "Voltages of the mains at time 0";
equation
  if not lcl then
    connect(inductor.n, p)
      annotation (Line(points={{-90, 60}, {-100, 60}, {-100, 86}, {-200, 86}, {-200, 60}},
        color={0, 0, 255}));
  end if;
  connect(gridInductor.n, p)
    annotation (Line(points={{-160, 60}, {-200, 60}}, color={0, 0, 255}));
  connect(inductor.n, gridInductor.p)
    annotation (Line(points={{-90, 60}, {-140, 60}}, color={0, 0, 255}));
  connect(gridInductor.p, damper.p)
    annotation (Line(points={{-140, 60}, {-120, 60}, {-120, 50}}, color={0, 0, 255}));
  connect(damper.n, capacitor.p)
    annotation (Line(points={{-120, 30}, {-120, 20}}, color={0, 0, 255}));
  connect(currentMeter.n, inductor.p)
    annotation (Line(points={{-35, 60}, {-70, 60}}, color={0, 0, 255}));
  connect(p, voltageMeter.p)
    annotation (Line(points={{-200, 60}, {-180, 60}, {-180, -10}}, color={0, 0, 255}));
  for k in 1:3 loop
    connect(capacitor[k].n, ground.p)
      annotation (Line(points={{-120, 0}, {-120, -50}, {-180, -50}}, color={0, 0, 255}));
    connect(voltageMeter[k].n, ground.p)
      annotation (Line(points={{-180, -30}, {-180, -50}}, color={0, 0, 255}));
  end for;
  connect(link.p, losses.p)
    annotation (Line(points={{90, 70}, {90, 80}, {125, 80}, {125, 70}}, color={0, 0, 255}));
  connect(losses.p, linkMeter.p)
    annotation (Line(points={{125, 70}, {125, 80}, {160, 80}, {160, 70}}, color={0, 0, 255}));
  connect(link.n, linkGround.p)
    annotation (Line(points={{90, 50}, {90, 40}, {125, 40}, {125, 30}}, color={0, 0, 255}));
  connect(losses.n, linkGround.p)
    annotation (Line(points={{125, 50}, {125, 30}}, color={0, 0, 255}));
  connect(linkMeter.n, linkGround.p)
    annotation (Line(points={{160, 50}, {160, 40}, {125, 40}, {125, 30}}, color={0, 0, 255}));
  connect(linkMeter.y, v_dc)
    annotation (Line(points={{170, 60}, {190, 60}}, color={0, 0, 127}));
  connect(linkMeter.y, reference.v_dc)
    annotation (Line(points={{170, 60}, {174, 60}, {174, -116}, {-70, -116}, {-70, -102}},
      color={0, 0, 127}));
  connect(voltageMeter.y, pll.v)
    annotation (Line(points={{-170, -20}, {-150, -20}, {-150, -30}, {-112, -30}},
      color={0, 0, 127}));
  connect(pll.angle, reference.angle)
    annotation (Line(points={{-89, -26}, {-75, -26}, {-75, -78}}, color={0, 0, 127}));
  connect(i_c, reference.i_c)
    annotation (Line(points={{-170, -90}, {-82, -90}}, color={0, 0, 127}));
  annotation (
    Icon(graphics={
      Rectangle(extent={{-100, -100}, {100, 100}}, lineColor={0, 0, 255},
        fillColor={255, 255, 255}, fillPattern=FillPattern.Solid),
      Line(points={{-100, -100}, {100, 100}}, color={0, 0, 255}),
      Line(points={{-75, 45}, {-60, 80}, {-45, 45}, {-30, 10}, {-15, 45}},
        color={0, 0, 255}, smooth=Smooth.Bezier),
      Line(points={{20, -35}, {70, -35}}, color={0, 0, 255}),
      Line(points={{20, -55}, {70, -55}}, color={0, 0, 255}),
      Text(extent={{-150, 105}, {150, 145}}, textString="%name")}),
    Diagram(coordinateSystem(extent={{-220, -130}, {220, 100}})),
    Documentation(info="<html>
<p>The current in L1 is controlled, so with an LCL stage the pins lack what C_f takes. The star
point of C_f is grounded.</p>
</html>"));
end TwoLevel;
