within Cosim.Grids;
model Paper "A series RLC load behind a resistive line, disturbed by harmonic currents"
  extends Templates.PaperCircuit;
  parameter Real orders[:] = {3, 5} "Harmonic orders of the disturbance";
  parameter Units.Current amplitudes[size(orders, 1)] = {2, 3} "Peak of each order";
  parameter Units.Angle phases[size(orders, 1)] = {atan(4/3), atan(3/4) + Units.pi/2}
    "Phase of each order's sine at time 0";

  Interfaces.RealOutput i_d(unit="A") "Disturbance current into the PCC"
    annotation (Placement(transformation(extent={{26, 20}, {46, 40}}),
      iconTransformation(extent={{100, -80}, {120, -60}})));
  Sources.HarmonicCurrent disturbance(
    final f=f, final orders=orders, final amplitudes=amplitudes, final phases=phases)
    "The source of distortion"
    annotation (Placement(
      transformation(origin={16, -10}, extent={{-10, 10}, {10, -10}}, rotation=90)));
  Sensors.CurrentSensor disturbanceMeter "Measures i_d"
    annotation (Placement(
      transformation(origin={16, 30}, extent={{-10, -10}, {10, 10}}, rotation=90)));
equation
  connect(ground.p, disturbance.p)
    annotation (Line(points={{-140, -70}, {16, -70}, {16, -20}}, color={0, 0, 255}));
  connect(disturbance.n, disturbanceMeter.p)
    annotation (Line(points={{16, 0}, {16, 20}}, color={0, 0, 255}));
  connect(disturbanceMeter.n, gridMeter.n)
    annotation (Line(points={{16, 40}, {16, 70}, {-40, 70}}, color={0, 0, 255}));
  connect(disturbanceMeter.y, i_d)
    annotation (Line(points={{26, 30}, {36, 30}}, color={0, 0, 127}));
  annotation (
    experiment(StopTime=0.1, Interval=2e-5, Tolerance=1e-8),
    Diagram(coordinateSystem(extent={{-160, -100}, {190, 100}})),
    Documentation(info="<html>
<p>The example of Cateriano Y&aacute;&ntilde;ez, Lichtenberg, Pangalos and Sanchis S&aacute;ez,
<em>An Approach to State Signal Shaping by Limit Cycle Model Predictive Control</em>. The filter and
the disturbance both feed the point of common coupling (PCC), so i_l = i_g + i_c + i_d.</p>
</html>"));
end Paper;
