within Cosim.Templates;
partial model LoadedFeeder "A 230 V supply with a distorting load, without a filter"
  extends SinglePhaseFeeder;
  parameter Units.Resistance R_load(min=0) = 14 "Resistance of the linear load";
  parameter Units.Inductance L_load(min=0) = 0.015 "Inductance of the linear load";
  parameter Real orders[:] = {3, 5, 7, 11, 13} "Harmonic orders that the load draws";
  parameter Units.Current amplitudes[size(orders, 1)] = {4, 3, 2, 1, 0.7} "Peak of each order";
  parameter Units.Angle phases[size(orders, 1)] = {Units.pi, 0, Units.pi, Units.pi, 0}
    "Phase of each order's sine at time 0";

  Components.HarmonicLoad load(
    final f=f, final R=R_load, final L=L_load, final orders=orders, final amplitudes=amplitudes,
    final phases=phases)
    "The distorting load"
    annotation (Placement(
      transformation(origin={76, -10}, extent={{-10, -10}, {10, 10}}, rotation=270)));
equation
  connect(loadMeter.n, load.p)
    annotation (Line(points={{36, 70}, {76, 70}, {76, 0}}, color={0, 0, 255}));
  connect(load.n, ground.p)
    annotation (Line(points={{76, -20}, {76, -70}, {-200, -70}}, color={0, 0, 255}));
  annotation (
    Diagram(coordinateSystem(extent={{-230, -100}, {110, 100}})));
end LoadedFeeder;
