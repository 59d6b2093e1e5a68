within Cosim.Controls;
block Hysteresis "Switches each leg when its current leaves a band around the reference"
  parameter Units.Current band(min=0) = 1 "Half the width of the band; must be positive";
  Interfaces.RealInput i_ref[3](each unit="A") "Reference currents"
    annotation (Placement(transformation(extent={{-140, -20}, {-100, 20}})));
  Interfaces.RealInput i[3](each unit="A") "Measured currents"
    annotation (Placement(
      transformation(origin={0, 120}, extent={{-20, -20}, {20, 20}}, rotation=270)));
  Interfaces.BooleanOutput up[3](each start=false, each fixed=true) "Whether to raise each current"
    annotation (Placement(transformation(extent={{100, -10}, {120, 10}})));
equation
  for k in 1:3 loop
    up[k] = i_ref[k] - i[k] > band or pre(up[k]) and i_ref[k] - i[k] > -band;
  end for;
  annotation (
    Icon(graphics={
      Rectangle(extent={{-100, -100}, {100, 100}}, lineColor={0, 0, 127},
        fillColor={255, 255, 255}, fillPattern=FillPattern.Solid),
      Line(points={{-80, -50}, {30, -50}, {30, 50}}, color={0, 0, 127}),
      Line(points={{80, 50}, {-30, 50}, {-30, -50}}, color={0, 0, 127})}));
end Hysteresis;
