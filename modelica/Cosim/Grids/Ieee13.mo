within Cosim.Grids;
model Ieee13 "The IEEE 13-node feeder at 4.16 kV, with drives on three buses and filters on two"
  extends Interfaces.Grid(f=60);
  parameter Units.Voltage V_s = 1.035*115e3*sqrt(2/3)
    "Peak voltage of the source, phase to neutral; the default puts bus 650 near 1 per unit";
  parameter Real drives(unit="1", min=0) = 1 "Size of all drives; at 0 the feeder is as published";
  parameter Units.Time T_filter(min=0) = 5e-5 "Lag of the filters; must be positive";

  Interfaces.RealInput i_671[3](each unit="A") "Currents to inject into bus 671"
    annotation (Placement(transformation(extent={{40, 90}, {60, 110}}),
      iconTransformation(extent={{-120, 30}, {-100, 50}})));
  Interfaces.RealInput i_634[3](each unit="A") "Currents to inject into bus 634, at 480 V"
    annotation (Placement(transformation(extent={{-210, 120}, {-190, 140}}),
      iconTransformation(extent={{-120, -50}, {-100, -30}})));
  Interfaces.RealOutput i_g[3](each unit="A") = substation.i "Currents from the substation"
    annotation (Placement(transformation(extent={{-190, -34}, {-170, -14}}),
      iconTransformation(extent={{100, 70}, {120, 90}})));
  Interfaces.RealOutput v632[3](each unit="V") = line650_632.n.v "Voltages of bus 632"
    annotation (Placement(transformation(extent={{-110, -34}, {-90, -14}}),
      iconTransformation(extent={{100, 30}, {120, 50}})));
  Interfaces.RealOutput v634[3](each unit="V") = transformer.n.v "Voltages of bus 634"
    annotation (Placement(transformation(extent={{-50, 80}, {-30, 100}}),
      iconTransformation(extent={{100, -10}, {120, 10}})));
  Interfaces.RealOutput v671[3](each unit="V") = line670_671.n.v "Voltages of bus 671"
    annotation (Placement(transformation(extent={{60, -34}, {80, -14}}),
      iconTransformation(extent={{100, -50}, {120, -30}})));
  Interfaces.RealOutput v675[3](each unit="V") = line692_675.n.v "Voltages of bus 675"
    annotation (Placement(transformation(extent={{260, -10}, {280, 10}}),
      iconTransformation(extent={{100, -90}, {120, -70}})));

  Sources.SineVoltage source[3](
    each final V=V_s, each final f=f, final phase={-Units.pi/6, -5*Units.pi/6, Units.pi/2})
    "The 115 kV grid"
    annotation (Placement(
      transformation(origin={-240, -20}, extent={{-10, 10}, {10, -10}}, rotation=270)));
  Components.Transformer substation(
    S=5e6, V1=115e3, V2=4160, f=60, r=0.01, x=0.08, taps={1.0625, 1.05, 1.06875})
    "With the regulator at its published taps"
    annotation (Placement(transformation(extent={{-220, -10}, {-200, 10}})));
  Components.Transformer transformer(S=500e3, V1=4160, V2=480, f=60, r=0.011, x=0.02, delta=false)
    "From bus 633 to bus 634"
    annotation (Placement(
      transformation(origin={-120, 70}, extent={{-10, 10}, {10, -10}}, rotation=90)));
  Components.Line line650_632(R_matrix=2000*r601, L_matrix=2000*l601)
    "Phases A, B and C"
    annotation (Placement(transformation(extent={{-170, -10}, {-150, 10}})));
  Components.Line line632_633(R_matrix=500*r602, L_matrix=500*l602)
    "Phases A, B and C"
    annotation (Placement(
      transformation(origin={-120, 34}, extent={{-10, -10}, {10, 10}}, rotation=90)));
  Components.Line line632_645(m=2, R_matrix=500*r603, L_matrix=500*l603)
    "Phases B and C"
    annotation (Placement(
      transformation(origin={-120, -56}, extent={{-10, -10}, {10, 10}}, rotation=270)));
  Components.Line line645_646(m=2, R_matrix=300*r603, L_matrix=300*l603)
    "Phases B and C"
    annotation (Placement(
      transformation(origin={-120, -104}, extent={{-10, -10}, {10, 10}}, rotation=270)));
  Components.Line line632_670(R_matrix=667*r601, L_matrix=667*l601)
    "To the point that stands for the distributed load"
    annotation (Placement(transformation(extent={{-90, -10}, {-70, 10}})));
  Components.Line line670_671(R_matrix=1333*r601, L_matrix=1333*l601)
    "Phases A, B and C"
    annotation (Placement(transformation(extent={{-20, -10}, {0, 10}})));
  Components.Line line671_680(R_matrix=1000*r601, L_matrix=1000*l601)
    "Open at its end"
    annotation (Placement(
      transformation(origin={30, 130}, extent={{-10, -10}, {10, 10}}, rotation=90)));
  Components.Line line671_684(m=2, R_matrix=300*r604, L_matrix=300*l604)
    "Phases A and C"
    annotation (Placement(
      transformation(origin={30, -56}, extent={{-10, -10}, {10, 10}}, rotation=270)));
  Components.Line line684_611(m=1, R_matrix=300*r605, L_matrix=300*l605)
    "Phase C"
    annotation (Placement(transformation(extent={{60, -90}, {80, -70}})));
  Components.Line line684_652(m=1, R_matrix=800*r607, L_matrix=800*l607)
    "A cable on phase A"
    annotation (Placement(
      transformation(origin={30, -104}, extent={{-10, -10}, {10, 10}}, rotation=270)));
  Components.Line line692_675(R_matrix=500*r606, L_matrix=500*l606)
    "A cable, behind the closed switch from bus 671"
    annotation (Placement(transformation(extent={{170, -10}, {190, 10}})));
  Components.ThreePhaseLoad load634(P={160e3, 120e3, 120e3}, Q={110e3, 90e3, 90e3}, V=480, f=60)
    "Spot load"
    annotation (Placement(
      transformation(origin={-70, 130}, extent={{-10, 10}, {10, -10}}, rotation=90)));
  Components.LinearLoad load645(P=170e3, Q=125e3, V=V_n, f=60) "Phase B"
    annotation (Placement(
      transformation(origin={-160, -80}, extent={{-10, 10}, {10, -10}}, rotation=180)));
  Components.LinearLoad load646(P=230e3, Q=132e3, V=4160, f=60) "From phase B to C"
    annotation (Placement(
      transformation(origin={-160, -130}, extent={{-10, 10}, {10, -10}}, rotation=180)));
  Components.ThreePhaseLoad load670(P={17e3, 66e3, 117e3}, Q={10e3, 38e3, 68e3}, V=4160, f=60)
    "The distributed load, lumped at a third of its line"
    annotation (Placement(
      transformation(origin={-46, -30}, extent={{-10, -10}, {10, 10}}, rotation=270)));
  Components.ThreePhaseLoad load671(
    P={385e3, 385e3, 385e3}, Q={220e3, 220e3, 220e3}, V=4160, f=60, delta=true)
    "Spot load"
    annotation (Placement(
      transformation(origin={0, 40}, extent={{-10, 10}, {10, -10}}, rotation=180)));
  Components.LinearLoad load692(P=170e3, Q=151e3, V=4160, f=60) "From phase C to A"
    annotation (Placement(
      transformation(origin={120, -24}, extent={{-10, -10}, {10, 10}}, rotation=270)));
  Components.ThreePhaseLoad load675(P={485e3, 68e3, 290e3}, Q={190e3, 60e3, 212e3}, V=4160, f=60)
    "Spot load"
    annotation (Placement(
      transformation(origin={210, 30}, extent={{-10, -10}, {10, 10}}, rotation=90)));
  Components.LinearLoad load611(P=170e3, Q=80e3, V=V_n, f=60) "Phase C"
    annotation (Placement(
      transformation(origin={110, -104}, extent={{-10, -10}, {10, 10}}, rotation=270)));
  Components.LinearLoad load652(P=128e3, Q=86e3, V=V_n, f=60) "Phase A"
    annotation (Placement(
      transformation(origin={0, -130}, extent={{-10, 10}, {10, -10}}, rotation=180)));
  Components.Capacitor bank675[3](each C=200e3/(omega*V_n^2), each v(fixed=true)) "600 kvar"
    annotation (Placement(
      transformation(origin={230, -30}, extent={{-10, -10}, {10, 10}}, rotation=270)));
  Components.Capacitor bank611(C=100e3/(omega*V_n^2), v(fixed=true)) "100 kvar on phase C"
    annotation (Placement(
      transformation(origin={160, -104}, extent={{-10, -10}, {10, 10}}, rotation=270)));
  Components.Drive drive634(I=150*drives, phase=-0.2, final f=f) "About 90 kVA"
    annotation (Placement(
      transformation(origin={-120, 130}, extent={{-10, 10}, {10, -10}}, rotation=90)));
  Components.Drive drive671(I=40*drives, phase=-0.25, final f=f) "About 200 kVA"
    annotation (Placement(
      transformation(origin={0, 76}, extent={{-10, 10}, {10, -10}}, rotation=180)));
  Components.Drive drive675(I=30*drives, phase=-0.3, final f=f) "About 150 kVA"
    annotation (Placement(
      transformation(origin={240, 30}, extent={{-10, 10}, {10, -10}}, rotation=90)));
  Filters.ThreeWire filter634(final T=T_filter) "Active filter"
    annotation (Placement(
      transformation(origin={-170, 130}, extent={{-10, 10}, {10, -10}}, rotation=90)));
  Filters.ThreeWire filter671(final T=T_filter) "Active filter"
    annotation (Placement(
      transformation(origin={80, 100}, extent={{-10, 10}, {10, -10}}, rotation=90)));
  Components.Resistor leakage[3](each R=1e5)
    "Fixes the common potential of bus 671, whose loads are all between phases"
    annotation (Placement(
      transformation(origin={130, 30}, extent={{-10, -10}, {10, 10}}, rotation=90)));
  Components.Ground ground671 "At bus 671"
    annotation (Placement(transformation(extent={{160, 26}, {180, 46}})));
  Components.Ground ground "At the substation"
    annotation (Placement(transformation(extent={{-250, -70}, {-230, -50}})));
  Components.Ground ground634 "At the transformer"
    annotation (Placement(transformation(extent={{-206, 46}, {-186, 66}})));
  Components.Ground ground645 "At bus 645"
    annotation (Placement(transformation(extent={{-200, -106}, {-180, -86}})));
  Components.Ground ground652 "At bus 652"
    annotation (Placement(transformation(extent={{-40, -156}, {-20, -136}})));
  Components.Ground ground611 "At bus 611"
    annotation (Placement(transformation(extent={{100, -150}, {120, -130}})));
  Components.Ground ground675 "At bus 675"
    annotation (Placement(transformation(extent={{220, -70}, {240, -50}})));
protected
  constant Units.Voltage V_n = 4160/sqrt(3) "Rated voltage, phase to neutral";
  constant Units.AngularFrequency omega = 2*Units.pi*60 "At which the reactances are given";
  // The line configurations are published in ohms a mile. These are ohms and henries a foot.
  constant Real r601[3, 3] =
    {{0.3465, 0.156, 0.158}, {0.156, 0.3375, 0.1535}, {0.158, 0.1535, 0.3414}}/5280;
  constant Real l601[3, 3] =
    {{1.0179, 0.5017, 0.4236}, {0.5017, 1.0478, 0.3849}, {0.4236, 0.3849, 1.0348}}/5280/omega;
  constant Real r602[3, 3] =
    {{0.7526, 0.158, 0.156}, {0.158, 0.7475, 0.1535}, {0.156, 0.1535, 0.7436}}/5280;
  constant Real l602[3, 3] =
    {{1.1814, 0.4236, 0.5017}, {0.4236, 1.1983, 0.3849}, {0.5017, 0.3849, 1.2112}}/5280/omega;
  constant Real r603[2, 2] = {{1.3294, 0.2066}, {0.2066, 1.3238}}/5280;
  constant Real l603[2, 2] = {{1.3471, 0.4591}, {0.4591, 1.3569}}/5280/omega;
  constant Real r604[2, 2] = {{1.3238, 0.2066}, {0.2066, 1.3294}}/5280;
  constant Real l604[2, 2] = {{1.3569, 0.4591}, {0.4591, 1.3471}}/5280/omega;
  constant Real r605[1, 1] = {{1.3292}}/5280;
  constant Real l605[1, 1] = {{1.3475}}/5280/omega;
  constant Real r606[3, 3] =
    {{0.7982, 0.3192, 0.2849}, {0.3192, 0.7891, 0.3192}, {0.2849, 0.3192, 0.7982}}/5280;
  constant Real l606[3, 3] =
    {{0.4463, 0.0328, -0.0143}, {0.0328, 0.4041, 0.0328}, {-0.0143, 0.0328, 0.4463}}/5280/omega;
  constant Real r607[1, 1] = {{1.3425}}/5280;
  constant Real l607[1, 1] = {{0.5124}}/5280/omega;
equation
  connect(source.p, substation.p)
    annotation (Line(points={{-240, -10}, {-240, 0}, {-220, 0}}, color={0, 0, 255}));
  connect(substation.star, ground.p)
    annotation (Line(points={{-207, -10}, {-207, -44}, {-240, -44}, {-240, -50}},
      color={0, 0, 255}));
  connect(substation.n, line650_632.p)
    annotation (Line(points={{-200, 0}, {-170, 0}}, color={0, 0, 255}));
  connect(line650_632.n, line632_633.p)
    annotation (Line(points={{-150, 0}, {-120, 0}, {-120, 24}}, color={0, 0, 255}));
  connect(line632_633.n, transformer.p)
    annotation (Line(points={{-120, 44}, {-120, 60}}, color={0, 0, 255}));
  connect(transformer.star, ground634.p)
    annotation (Line(points={{-130, 73}, {-196, 73}, {-196, 66}}, color={0, 0, 255}));
  connect(transformer.n, load634.p)
    annotation (Line(points={{-120, 80}, {-120, 104}, {-70, 104}, {-70, 120}}, color={0, 0, 255}));
  connect(transformer.n, drive634.p)
    annotation (Line(points={{-120, 80}, {-120, 120}}, color={0, 0, 255}));
  connect(transformer.n, filter634.p)
    annotation (Line(points={{-120, 80}, {-120, 104}, {-170, 104}, {-170, 120}},
      color={0, 0, 255}));
  connect(i_634, filter634.i_c)
    annotation (Line(points={{-200, 130}, {-177, 130}}, color={0, 0, 127}));
  connect(line650_632.n[2], line632_645.p[1])
    annotation (Line(points={{-150, 0}, {-120, 0}, {-120, -46}}, color={0, 0, 255}));
  connect(line650_632.n[3], line632_645.p[2])
    annotation (Line(points={{-150, 0}, {-120, 0}, {-120, -46}}, color={0, 0, 255}));
  connect(line632_645.n[1], load645.p)
    annotation (Line(points={{-120, -66}, {-120, -80}, {-150, -80}}, color={0, 0, 255}));
  connect(load645.n, ground645.p)
    annotation (Line(points={{-170, -80}, {-190, -80}, {-190, -86}}, color={0, 0, 255}));
  connect(line632_645.n, line645_646.p)
    annotation (Line(points={{-120, -66}, {-120, -94}}, color={0, 0, 255}));
  connect(line645_646.n[1], load646.p)
    annotation (Line(points={{-120, -114}, {-120, -130}, {-150, -130}}, color={0, 0, 255}));
  connect(line645_646.n[2], load646.n)
    annotation (Line(points={{-120, -114}, {-120, -144}, {-176, -144}, {-176, -130},
      {-170, -130}}, color={0, 0, 255}));
  connect(line650_632.n, line632_670.p)
    annotation (Line(points={{-150, 0}, {-90, 0}}, color={0, 0, 255}));
  connect(line632_670.n, load670.p)
    annotation (Line(points={{-70, 0}, {-46, 0}, {-46, -20}}, color={0, 0, 255}));
  connect(line632_670.n, line670_671.p)
    annotation (Line(points={{-70, 0}, {-20, 0}}, color={0, 0, 255}));
  connect(line670_671.n, load671.p)
    annotation (Line(points={{0, 0}, {30, 0}, {30, 40}, {10, 40}}, color={0, 0, 255}));
  connect(line670_671.n, drive671.p)
    annotation (Line(points={{0, 0}, {30, 0}, {30, 76}, {10, 76}}, color={0, 0, 255}));
  connect(line670_671.n, filter671.p)
    annotation (Line(points={{0, 0}, {80, 0}, {80, 90}}, color={0, 0, 255}));
  connect(i_671, filter671.i_c)
    annotation (Line(points={{50, 100}, {73, 100}}, color={0, 0, 127}));
  connect(line670_671.n, line671_680.p)
    annotation (Line(points={{0, 0}, {30, 0}, {30, 120}}, color={0, 0, 255}));
  connect(line670_671.n[1], line671_684.p[1])
    annotation (Line(points={{0, 0}, {30, 0}, {30, -46}}, color={0, 0, 255}));
  connect(line670_671.n[3], line671_684.p[2])
    annotation (Line(points={{0, 0}, {30, 0}, {30, -46}}, color={0, 0, 255}));
  connect(line671_684.n[1], line684_652.p[1])
    annotation (Line(points={{30, -66}, {30, -94}}, color={0, 0, 255}));
  connect(line684_652.n[1], load652.p)
    annotation (Line(points={{30, -114}, {30, -130}, {10, -130}}, color={0, 0, 255}));
  connect(load652.n, ground652.p)
    annotation (Line(points={{-10, -130}, {-30, -130}, {-30, -136}}, color={0, 0, 255}));
  connect(line671_684.n[2], line684_611.p[1])
    annotation (Line(points={{30, -66}, {30, -80}, {60, -80}}, color={0, 0, 255}));
  connect(line684_611.n[1], load611.p)
    annotation (Line(points={{80, -80}, {110, -80}, {110, -94}}, color={0, 0, 255}));
  connect(line684_611.n[1], bank611.p)
    annotation (Line(points={{80, -80}, {160, -80}, {160, -94}}, color={0, 0, 255}));
  connect(load611.n, ground611.p)
    annotation (Line(points={{110, -114}, {110, -130}}, color={0, 0, 255}));
  connect(bank611.n, ground611.p)
    annotation (Line(points={{160, -114}, {160, -124}, {110, -124}, {110, -130}},
      color={0, 0, 255}));
  connect(line670_671.n[3], load692.p)
    annotation (Line(points={{0, 0}, {120, 0}, {120, -14}}, color={0, 0, 255}));
  connect(line670_671.n[1], load692.n)
    annotation (Line(points={{0, 0}, {106, 0}, {106, -42}, {120, -42}, {120, -34}},
      color={0, 0, 255}));
  connect(line670_671.n, leakage.p)
    annotation (Line(points={{0, 0}, {130, 0}, {130, 20}}, color={0, 0, 255}));
  connect(line670_671.n, line692_675.p)
    annotation (Line(points={{0, 0}, {170, 0}}, color={0, 0, 255}));
  connect(line692_675.n, load675.p)
    annotation (Line(points={{190, 0}, {210, 0}, {210, 20}}, color={0, 0, 255}));
  connect(line692_675.n, drive675.p)
    annotation (Line(points={{190, 0}, {240, 0}, {240, 20}}, color={0, 0, 255}));
  connect(line692_675.n, bank675.p)
    annotation (Line(points={{190, 0}, {230, 0}, {230, -20}}, color={0, 0, 255}));
  for k in 1:3 loop
    connect(source[k].n, ground.p)
      annotation (Line(points={{-240, -30}, {-240, -50}}, color={0, 0, 255}));
    connect(leakage[k].n, ground671.p)
      annotation (Line(points={{130, 40}, {130, 52}, {170, 52}, {170, 46}}, color={0, 0, 255}));
    connect(bank675[k].n, ground675.p)
      annotation (Line(points={{230, -40}, {230, -50}}, color={0, 0, 255}));
  end for;
  annotation (
    experiment(StopTime=0.3, Interval=2e-5, Tolerance=1e-8),
    Diagram(coordinateSystem(extent={{-270, -160}, {300, 160}})),
    Documentation(info="<html>
<p>The data are those of the IEEE PES Distribution System Analysis Subcommittee's 13-node test
feeder, as EPRI's OpenDSS distributes them. Here every load is a constant impedance, the regulator's
taps are fixed, the lines have no capacitance, and the substation's impedance is included. The
drives and filters are additions.</p>
</html>"));
end Ieee13;
