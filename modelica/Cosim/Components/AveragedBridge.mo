within Cosim.Components;
model AveragedBridge "Two-level inverter bridge, averaged over a switching period"
  extends Interfaces.InverterBridge;
  Interfaces.RealInput m[3](each unit="1") "Modulation index of each leg, which is cut at -1 and 1"
    annotation (Placement(
      transformation(origin={0, -120}, extent={{-20, -20}, {20, 20}}, rotation=90)));
equation
  for k in 1:3 loop
    side[k] = max(-1, min(1, m[k]));
    v_leg[k] = side[k]*v_dc/2;
  end for;
  annotation (
    Icon(graphics={
      Line(points={{-75, 45}, {-60, 80}, {-45, 45}, {-30, 10}, {-15, 45}},
        color={0, 0, 255}, smooth=Smooth.Bezier)}));
end AveragedBridge;
