within Cosim.Interfaces;
partial model InverterBridge "Three lossless legs that switch between the rails of a DC link"
  extends Bridge;
  Units.Voltage v_dc "Voltage of dc_p against dc_n";
  Units.Current i[3] "Currents out of the AC terminals";
  Units.Voltage v_leg[3] "Voltage of each leg against the middle of the link";
  Units.Voltage v_middle "Potential of the middle of the link, as the AC side sees it";
  Real side[3](each unit="1") "Where each leg takes its current: from 1 for dc_p to -1 for dc_n";
equation
  v_dc = dc_p.v - dc_n.v;
  for k in 1:3 loop
    i[k] = -ac[k].i;
    ac[k].v = v_middle + v_leg[k];
  end for;
  sum(i) = 0;
  dc_p.i = side*i/2;
  dc_p.i + dc_n.i = 0;
  assert(v_dc > 0, "The inverter's DC link is empty. Hold its voltage, or draw less power.");
  annotation (
    Icon(graphics={
      Line(points={{-100, -100}, {100, 100}}, color={0, 0, 255}),
      Line(points={{20, -35}, {70, -35}}, color={0, 0, 255}),
      Line(points={{20, -55}, {70, -55}}, color={0, 0, 255})}),
    Documentation(info="<html>
<p>The AC currents sum to zero, and the two sides share no potential. Ground the DC side at one
point.</p>
</html>"));
end InverterBridge;
