within Cosim.Controls;
block Proportional "Proportional current control, with the mains' fundamental fed forward"
  parameter Units.Resistance K_p(min=0, start=1) "Gain";
  Interfaces.RealInput i_ref[3](each unit="A") "Reference currents"
    annotation (Placement(transformation(extent={{-140, -20}, {-100, 20}})));
  Interfaces.RealInput i[3](each unit="A") "Measured currents"
    annotation (Placement(
      transformation(origin={50, 120}, extent={{-20, -20}, {20, 20}}, rotation=270)));
  Interfaces.RealInput angle(unit="rad") "Angle of the mains"
    annotation (Placement(
      transformation(origin={0, 120}, extent={{-20, -20}, {20, 20}}, rotation=270)));
  Interfaces.RealInput amplitude(unit="V") "Peak of the mains"
    annotation (Placement(
      transformation(origin={-50, 120}, extent={{-20, -20}, {20, 20}}, rotation=270)));
  Interfaces.RealInput v_dc(unit="V") "Voltage of the link"
    annotation (Placement(
      transformation(origin={0, -120}, extent={{-20, -20}, {20, 20}}, rotation=90)));
  Interfaces.RealOutput m[3](each unit="1") "Modulation indices"
    annotation (Placement(transformation(extent={{100, -10}, {120, 10}})));
  Units.Voltage demand[3] "Phase voltages asked for";
equation
  for k in 1:3 loop
    demand[k] = amplitude*sin(angle - (k - 1)*Units.third) + K_p*(i_ref[k] - i[k]);
  end for;
  m = modulation(demand, v_dc);
  annotation (
    Icon(graphics={
      Rectangle(extent={{-100, -100}, {100, 100}}, lineColor={0, 0, 127},
        fillColor={255, 255, 255}, fillPattern=FillPattern.Solid),
      Text(extent={{-80, -40}, {80, 40}}, textString="P")}));
end Proportional;
