within Cosim.Grids;
model FourWire "Unequal single-phase loads whose triplen harmonics add up in the neutral"
  extends Templates.ThreePhaseFeeder;
  parameter Units.Resistance R_load(min=0) = 14 "Resistance of the linear load";
  parameter Units.Inductance L_load(min=0) = 0.015 "Inductance of the linear load";
  parameter Real orders[:] = {3, 5, 7, 9} "Harmonic orders that the load draws";
  parameter Units.Current amplitudes[size(orders, 1)] = {6, 3, 1.5, 1} "Peak of each order";
  parameter Units.Angle phases[size(orders, 1)] = {Units.pi, 0, Units.pi, 0}
    "Phase of each order's sine at time 0";
  parameter Real load_shares[3] = {1, 0.7, 0.4} "Size of the load on each phase";
  parameter Units.Resistance R_n(min=0) = 0.2 "Resistance of the neutral";
  parameter Units.Time T_filter(min=0) = 5e-5 "Lag of the filter; must be positive";

  Interfaces.RealOutput i_n(unit="A") = neutralWire.i "Current back through the neutral"
    annotation (Placement(transformation(extent={{-186, -58}, {-166, -38}}),
      iconTransformation(extent={{100, -70}, {120, -50}})));
  Filters.Lag filter[3](each final T=T_filter) "The active filter"
    annotation (Placement(
      transformation(origin={-6, -10}, extent={{-10, -10}, {10, 10}}, rotation=270)));
  Components.HarmonicLoad load[3](
    each final f=f, each final R=R_load, each final L=L_load, each final orders=orders,
    each final amplitudes=amplitudes, each final phases=phases, angle={2*Units.pi*f*time +
    shifts[k] for k in 1:3}, scale=load_shares)
    "The loads, from each phase to the neutral"
    annotation (Placement(
      transformation(origin={76, -10}, extent={{-10, -10}, {10, 10}}, rotation=270)));
  Components.Resistor neutralWire(final R=R_n) "The fourth wire"
    annotation (Placement(
      transformation(origin={-170, -70}, extent={{-10, 10}, {10, -10}}, rotation=180)));
equation
  connect(i_c, filter.i_c)
    annotation (Line(points={{-30, -10}, {-13, -10}}, color={0, 0, 127}));
  connect(filter.p, gridMeter.n)
    annotation (Line(points={{-6, 0}, {-6, 70}, {-104, 70}}, color={0, 0, 255}));
  connect(loadMeter.n, load.p)
    annotation (Line(points={{36, 70}, {76, 70}, {76, 0}}, color={0, 0, 255}));
  connect(neutral, neutralWire.p)
    annotation (Line(points={{-140, -70}, {-160, -70}}, color={0, 0, 255}));
  connect(neutralWire.n, ground.p)
    annotation (Line(points={{-180, -70}, {-200, -70}}, color={0, 0, 255}));
  for k in 1:3 loop
    connect(filter[k].n, neutral)
      annotation (Line(points={{-6, -20}, {-6, -70}, {-140, -70}}, color={0, 0, 255}));
    connect(load[k].n, neutral)
      annotation (Line(points={{76, -20}, {76, -70}, {-140, -70}}, color={0, 0, 255}));
  end for;
  annotation (
    experiment(StopTime=0.4, Interval=2e-5, Tolerance=1e-8),
    Diagram(coordinateSystem(extent={{-230, -100}, {110, 100}})),
    Documentation(info="<html>
<p>The filter has a neutral too, so its three currents are independent.</p>
</html>"));
end FourWire;
