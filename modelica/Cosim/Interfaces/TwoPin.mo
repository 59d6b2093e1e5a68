within Cosim.Interfaces;
partial model TwoPin "Two pins and the voltage between them"
  Units.Voltage v "Voltage of p against n";
  PositivePin p "Positive pin"
    annotation (Placement(transformation(extent={{-110, -10}, {-90, 10}})));
  NegativePin n "Negative pin"
    annotation (Placement(transformation(extent={{90, -10}, {110, 10}})));
equation
  v = p.v - n.v;
end TwoPin;
