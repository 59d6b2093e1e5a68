within Cosim.Controls;
function modulation "Modulation indices for three voltages, centred as space vectors are"
  input Units.Voltage v[3] "Wanted phase voltages";
  input Units.Voltage v_dc "Voltage of the link";
  output Real m[3](each unit="1") "Within -1 and 1 up to a peak of v_dc/sqrt(3)";
algorithm
  m := (2*v - fill(max(v) + min(v), 3))/v_dc;
end modulation;
