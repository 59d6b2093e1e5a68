within Cosim.Filters;
block CurrentLoop "An inverter's PI current control, voltage limit and modulator"
  parameter Units.Resistance K_p(min=0, start=1) "Proportional gain";
  parameter Units.Time T_i(min=0, start=1) "Integral time";
  parameter Units.Time T_pwm(min=0, start=1) "Lag that stands for sampling and modulation";
  parameter Units.Voltage V_max(min=0, start=1) "Largest voltage that the bridge can make";
  Interfaces.RealInput i_ref(unit="A") "Reference current"
    annotation (Placement(transformation(extent={{-140, -20}, {-100, 20}})));
  Interfaces.RealInput i(unit="A") "Measured current"
    annotation (Placement(
      transformation(origin={0, 120}, extent={{-20, -20}, {20, 20}}, rotation=270)));
  Interfaces.RealInput v(unit="V") "Measured voltage, which is fed forward"
    annotation (Placement(
      transformation(origin={0, -120}, extent={{-20, -20}, {20, 20}}, rotation=90)));
  Interfaces.RealOutput v_bridge(unit="V", start=0, fixed=true) "Averaged voltage of the bridge"
    annotation (Placement(transformation(extent={{100, -10}, {120, 10}})));
  Units.Voltage integral(start=0, fixed=true) "Integral part";
  Units.Voltage demand "Voltage asked for";
  Units.Voltage granted "The demand within the limit";
equation
  demand = v + K_p*(i_ref - i) + integral;
  granted = min(max(demand, -V_max), V_max);
  // Within the limit this integrates K_p*(i_ref - i); at the limit it cannot wind up.
  T_i*der(integral) = granted - v - integral;
  T_pwm*der(v_bridge) = granted - v_bridge;
  annotation (
    Icon(graphics={
      Rectangle(extent={{-100, -100}, {100, 100}}, lineColor={0, 0, 127}, fillColor={255, 255, 255},
        fillPattern=FillPattern.Solid),
      Text(extent={{-80, 10}, {80, 80}}, textString="PI"),
      Line(points={{-70, -70}, {-30, -70}, {30, -10}, {70, -10}}, color={0, 0, 127})}));
end CurrentLoop;
