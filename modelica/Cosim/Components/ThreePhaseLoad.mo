within Cosim.Components;
model ThreePhaseLoad "Three linear loads, in a grounded star or in a delta"
  parameter Units.Power P[3](each min=0, each start=1) "Active power of each branch";
  parameter Units.ReactivePower Q[3](each min=0, each start=1) "Its reactive power, above 0";
  parameter Units.Voltage V(min=0) = 400 "Rated voltage, RMS between lines";
  parameter Units.Frequency f(min=0) = 50 "Rated frequency";
  parameter Boolean delta = false "Whether the branches join phases 1-2, 2-3 and 3-1"
    annotation (Evaluate=true);
  Interfaces.PositivePin p[3] "The phases"
    annotation (Placement(transformation(extent={{-110, -10}, {-90, 10}})));
  LinearLoad branch[3](final P=P, final Q=Q, each final V=V_branch, each final f=f) "The loads"
    annotation (Placement(transformation(extent={{-40, -10}, {-20, 10}})));
  Ground ground "The star point"
    annotation (Placement(transformation(extent={{20, -40}, {40, -20}})));
protected
  final parameter Units.Voltage V_branch = if delta then V else V/sqrt(3) "Across each branch";
equation
  connect(p, branch.p)
    annotation (Line(points={{-100, 0}, {-40, 0}}, color={0, 0, 255}));
  if delta then
    connect(branch[1].n, p[2])
      annotation (Line(points={{-20, 0}, {0, 0}, {0, 30}, {-100, 30}, {-100, 0}},
        color={0, 0, 255}));
    connect(branch[2].n, p[3])
      annotation (Line(points={{-20, 0}, {0, 0}, {0, 30}, {-100, 30}, {-100, 0}},
        color={0, 0, 255}));
    connect(branch[3].n, p[1])
      annotation (Line(points={{-20, 0}, {0, 0}, {0, 30}, {-100, 30}, {-100, 0}},
        color={0, 0, 255}));
  else
    for k in 1:3 loop
      connect(branch[k].n, ground.p)
        annotation (Line(points={{-20, 0}, {30, 0}, {30, -20}}, color={0, 0, 255}));
    end for;
  end if;
  annotation (
    Icon(graphics={
      Line(points={{-90, 0}, {-50, 0}}, color={0, 0, 255}),
      Polygon(points={{50, 0}, {-50, 40}, {-50, -40}}, lineColor={0, 0, 255},
        fillColor={0, 0, 255}, fillPattern=FillPattern.Solid),
      Text(extent={{-150, 50}, {150, 90}}, textString="%name")}));
end ThreePhaseLoad;
