within Cosim.Components;
model SwitchedBridge "Two-level inverter bridge of ideal switches, with dead time"
  extends Interfaces.InverterBridge;
  parameter Units.Time t_dead(min=0) = 2e-6 "For how long both switches of a leg are open";
  parameter Units.Resistance R_off(min=0) = 1e5 "Of a leg whose switches and diodes all block";
  Interfaces.BooleanInput up[3] "Whether each leg is to be at dc_p, and not at dc_n"
    annotation (Placement(
      transformation(origin={0, -120}, extent={{-20, -20}, {20, 20}}, rotation=90)));
protected
  Controls.DeadTime gate[3](each final t_dead=t_dead) "Delays the closing of each switch"
    annotation (Placement(
      transformation(origin={0, -60}, extent={{-10, -10}, {10, 10}}, rotation=90)));
  Units.Voltage v_free[3] "What each leg's voltage would be without its diodes";
  Boolean high[3] "Whether the upper switch or diode conducts";
  Boolean low[3] "Whether the lower switch or diode conducts";
equation
  connect(up, gate.up)
    annotation (Line(points={{0, -120}, {0, -72}}, color={255, 0, 255}));
  for k in 1:3 loop
    v_free[k] = if gate[k].open then -R_off*i[k] else if up[k] then v_dc else -v_dc;
    high[k] = v_free[k] > v_dc/2;
    low[k] = v_free[k] < -v_dc/2;
    side[k] = if high[k] then 1 else if low[k] then -1 else 0;
    v_leg[k] = if high[k] then v_dc/2 else if low[k] then -v_dc/2 else -R_off*i[k];
  end for;
  annotation (
    Icon(graphics={
      Line(points={{-80, 30}, {-65, 30}, {-65, 70}, {-45, 70}, {-45, 30}, {-30, 30}, {-30, 70},
        {-10, 70}}, color={0, 0, 255})}),
    Documentation(info="<html>
<p>In the dead time the current picks the diode, and a current that falls to zero stays there. Each
AC terminal needs an inductor.</p>
</html>"));
end SwitchedBridge;
