within Cosim.Components;
model ThyristorBridge "Bridge of six thyristors, with its firing"
  extends Interfaces.Bridge;
  parameter Units.Frequency f(min=0) = 50 "Mains frequency";
  Units.Angle angle = 2*Units.pi*f*time
    "Angle of the sine of phase 1; modify it for a mains with another phase, or from a PLL"
    annotation (Dialog(group="Synchronisation"));
  Interfaces.RealInput alpha(unit="rad") "Firing angle; at 0 the bridge is one of diodes"
    annotation (Placement(
      transformation(origin={0, -120}, extent={{-20, -20}, {20, 20}}, rotation=90)));
  Thyristor upper[3] "From each phase to dc_p"
    annotation (Placement(
      transformation(origin={0, 30}, extent={{-10, -10}, {10, 10}}, rotation=90)));
  Thyristor lower[3] "From dc_n to each phase"
    annotation (Placement(
      transformation(origin={0, -30}, extent={{-10, -10}, {10, 10}}, rotation=90)));
equation
  for k in 1:3 loop
    // Each gate stays on for 120 degrees, so the bridge also starts from no current.
    upper[k].fire = sin(angle - (k - 1)*Units.third - alpha) > 0.5;
    lower[k].fire = sin(angle - (k - 1)*Units.third - alpha) < -0.5;
    connect(upper[k].n, dc_p)
      annotation (Line(points={{0, 40}, {0, 60}, {100, 60}}, color={0, 0, 255}));
    connect(lower[k].p, dc_n)
      annotation (Line(points={{0, -40}, {0, -60}, {100, -60}}, color={0, 0, 255}));
  end for;
  connect(ac, upper.p)
    annotation (Line(points={{-100, 0}, {0, 0}, {0, 20}}, color={0, 0, 255}));
  connect(ac, lower.n)
    annotation (Line(points={{-100, 0}, {0, 0}, {0, -20}}, color={0, 0, 255}));
  annotation (
    Icon(graphics={
      Line(points={{0, -70}, {0, 70}}, color={0, 0, 255}),
      Polygon(points={{0, 30}, {-35, -30}, {35, -30}}, lineColor={0, 0, 255},
        fillColor={255, 255, 255}, fillPattern=FillPattern.Solid),
      Line(points={{-35, 30}, {35, 30}}, color={0, 0, 255}),
      Line(points={{0, 30}, {30, 60}, {55, 60}}, color={0, 0, 255})}),
    Documentation(info="<html>
<p>The DC side needs a path to ground, such as 1 MOhm.</p>
</html>"));
end ThyristorBridge;
