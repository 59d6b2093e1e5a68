model OpenLoop "A two-level inverter under regular-sampled PWM, with an LC filter and a load"
  import Cosim.Components.*;
  constant Real pi = 3.141592653589793;
  parameter Real f_sw = 10e3, depth = 0.8, V_dc = 800, R_on = 1e-3;
  output Real i[3](each unit="A") = choke.i;
  output Real v[3](each unit="V") = load.v;
  discrete Real m[3](each start=0, each fixed=true), t0(start=0, fixed=true);
  Real carrier = abs(4*f_sw*(time - t0) - 2) - 1;
  Cosim.Sources.SignalVoltage leg[3];
  Inductor choke[3](each L=3e-3);
  Capacitor bank[3](each C=1e-5);
  Resistor load[3](each R=10);
  Ground ground;
equation
  when sample(0, 1/f_sw) then
    t0 = time;
    m = {depth*sin(100*pi*time - 2*pi*(k - 1)/3) for k in 1:3};
  end when;
  for k in 1:3 loop
    leg[k].u = (if m[k] > carrier then V_dc/2 else -V_dc/2) - R_on*i[k];
    connect(leg[k].n, ground.p);
    connect(bank[k].n, ground.p);
    connect(load[k].n, ground.p);
  end for;
  connect(leg.p, choke.p);
  connect(choke.n, bank.p);
  connect(choke.n, load.p);
end OpenLoop;
