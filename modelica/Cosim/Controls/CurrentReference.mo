within Cosim.Controls;
block CurrentReference "Adds the active current that keeps a DC link charged to a filter's input"
  parameter Units.Voltage V_dc(min=0, start=1) "Set-point of the link";
  parameter Units.Conductance K_p(min=0, start=1) "Proportional gain";
  parameter Real K_i(unit="S/s", min=0, start=1) "Integral gain";
  Interfaces.RealInput i_c[3](each unit="A") "Currents to inject; their mean is dropped"
    annotation (Placement(transformation(extent={{-140, -20}, {-100, 20}})));
  Interfaces.RealInput angle(unit="rad") "Angle of the mains"
    annotation (Placement(
      transformation(origin={-50, 120}, extent={{-20, -20}, {20, 20}}, rotation=270)));
  Interfaces.RealInput v_dc(unit="V") "Voltage of the link"
    annotation (Placement(
      transformation(origin={0, -120}, extent={{-20, -20}, {20, 20}}, rotation=90)));
  Interfaces.RealOutput i_ref[3](each unit="A") "Reference currents"
    annotation (Placement(transformation(extent={{100, -10}, {120, 10}})));
  Units.Current integral(start=0, fixed=true) "Integral part of the active current's peak";
  Units.Current active "Peak of the active current that the filter draws";
equation
  active = K_p*(V_dc - v_dc) + integral;
  der(integral) = K_i*(V_dc - v_dc);
  for k in 1:3 loop
    i_ref[k] = i_c[k] - sum(i_c)/3 - active*sin(angle - (k - 1)*Units.third);
  end for;
  annotation (
    Icon(graphics={
      Rectangle(extent={{-100, -100}, {100, 100}}, lineColor={0, 0, 127},
        fillColor={255, 255, 255}, fillPattern=FillPattern.Solid),
      Text(extent={{-80, -40}, {80, 40}}, textString="PI")}));
end CurrentReference;
