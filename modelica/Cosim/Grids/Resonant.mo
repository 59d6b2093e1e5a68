within Cosim.Grids;
model Resonant "A weak grid whose capacitor bank resonates near the fifth harmonic"
  extends Templates.LoadedFeeder(
    R_g=0.4,
    L_g=3e-3,
    C_pcc=125e-6,
    R_pcc=0.1,
    R_load=12,
    L_load=0.025,
    amplitudes={1.5, 0.8, 0.6, 0.3, 0.2});
  parameter Units.Time T_filter(min=0) = 5e-5 "Lag of the filter; must be positive";

  Filters.Lag filter(final T=T_filter) "The active filter"
    annotation (Placement(
      transformation(origin={-6, -10}, extent={{-10, -10}, {10, 10}}, rotation=270)));
equation
  connect(i_c, filter.i_c)
    annotation (Line(points={{-30, -10}, {-13, -10}}, color={0, 0, 127}));
  connect(filter.p, gridMeter.n)
    annotation (Line(points={{-6, 0}, {-6, 70}, {-104, 70}}, color={0, 0, 255}));
  connect(filter.n, ground.p)
    annotation (Line(points={{-6, -20}, {-6, -70}, {-200, -70}}, color={0, 0, 255}));
  annotation (
    experiment(StopTime=0.4, Interval=2e-5, Tolerance=1e-8),
    Diagram(coordinateSystem(extent={{-230, -100}, {110, 100}})),
    Documentation(info="<html>
<p>C_pcc is the bank that corrects the power factor. It resonates with L_g and amplifies the fifth
harmonic of the load. Its current is not part of i_load.</p>
</html>"));
end Resonant;
