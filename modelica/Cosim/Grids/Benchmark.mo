within Cosim.Grids;
model Benchmark "The textbook benchmark: an averaged inverter with a DC link beside a diode bridge"
  extends Templates.BridgeLoad;
  replaceable Filters.TwoLevelAveraged filter
    constrainedby Interfaces.TwoLevel(f=f, V=V_s) "The active filter"
    annotation (Placement(
      transformation(origin={-20, 0}, extent={{-10, -10}, {10, 10}}, rotation=270)));
  Interfaces.RealOutput i_f[3](each unit="A") "Currents that the filter does inject"
    annotation (Placement(transformation(extent={{0, -34}, {20, -14}}),
      iconTransformation(extent={{100, -70}, {120, -50}})));
  Interfaces.RealOutput v_dc(unit="V") "Voltage of the filter's DC link"
    annotation (Placement(transformation(extent={{0, -58}, {20, -38}}),
      iconTransformation(extent={{100, -100}, {120, -80}})));
equation
  connect(i_c, filter.i_c)
    annotation (Line(points={{-50, 0}, {-31, 0}}, color={0, 0, 127}));
  connect(filter.p, gridMeter.n)
    annotation (Line(points={{-20, 10}, {-20, 70}, {-120, 70}}, color={0, 0, 255}));
  connect(filter.i_f, i_f)
    annotation (Line(points={{-15, -11}, {-15, -24}, {10, -24}}, color={0, 0, 127}));
  connect(filter.v_dc, v_dc)
    annotation (Line(points={{-25, -11}, {-25, -48}, {10, -48}}, color={0, 0, 127}));
  annotation (
    experiment(StopTime=0.4, Interval=1e-5, Tolerance=1e-8),
    Diagram(coordinateSystem(extent={{-230, -100}, {210, 100}})),
    Documentation(info="<html>
<p>The values of the grid, the stage and the link are those of runClosedLoopMATLAB.m in the GitHub
repository of gideonboamah-2560 named
Learned-Wavelet-Kolmogorov-Arnold-Extraction-of-Average-Power-for-Shunt-Active-Power-Filters.
</p>
</html>"));
end Benchmark;
