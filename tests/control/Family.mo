package Family "Grids whose load and supply move from t_0 to t_1, for parameters drawn at random"
  partial model Grid
    constant Real pi = 3.141592653589793;
    parameter Integer n = 1 "Phases";
    parameter Real f = 50, R_g = 0.2, L_g = 5e-4, C_pcc = 5e-6, R_pcc = 10, T_filter = 5e-5;
    parameter Real R_shunt = 200 "A linear load beside the other";
    parameter Real t_0 = 0.2, t_1 = 0.5;
    parameter Real ramp = 0, step = 0, swing = 0, f_swing = 5 "Of the load, per unit";
    parameter Real sag = 0, jump = 0, drift = 0 "Of the supply: per unit, in radians, in Hz/s";
    parameter Real I_ih = 0, f_ih = 175 "An interharmonic";
    input Real i_c[n];
    output Real i_g[n] = line.i;
    Real moved = max(0, min(time, t_1) - t_0) "For so long";
    Real during = if time >= t_0 and time < t_1 then 1 else 0;
    Real load = 1 + ramp*moved/(t_1 - t_0) + (if time < t_0 then 0 else step)
      + swing*sin(2*pi*f_swing*moved);
    Real turns = f*time + drift*moved*(time - t_0 - moved/2);
    Real x[n] = {2*pi*(turns - (k - 1)/3) + jump*during for k in 1:n};
    Real i_f[n](each start=0, each fixed=true), i_load[n];
    Cosim.Sources.SignalVoltage source[n];
    Cosim.Sources.SignalCurrent drawn[n];
    Cosim.Components.Resistor loss[n](each R=R_g), damping[n](each R=R_pcc);
    Cosim.Components.Resistor shunt[n](each R=R_shunt);
    Cosim.Components.Inductor line[n](each L=L_g);
    Cosim.Components.Capacitor bank[n](each C=C_pcc);
    Cosim.Components.Ground ground;
  equation
    for k in 1:n loop
      source[k].u = 325*(1 - sag*during)*sin(x[k]);
      T_filter*der(i_f[k]) = i_c[k] - (if n == 3 then sum(i_c)/3 else 0) - i_f[k];
      drawn[k].u = i_load[k] - i_f[k] + during*I_ih*sin(2*pi*(f_ih*moved - (k - 1)/3));
      connect(source[k].n, ground.p);
      connect(drawn[k].n, ground.p);
      connect(bank[k].n, ground.p);
      connect(shunt[k].n, ground.p);
    end for;
    connect(source.p, loss.p);
    connect(loss.n, line.p);
    connect(line.n, drawn.p);
    connect(line.n, shunt.p);
    connect(line.n, damping.p);
    connect(damping.n, bank.p);
  end Grid;

  model Linear1 "The load is a current source"
    extends Grid;
    parameter Real I[5] = {15, 3, 2, 1, 0.5}, phase[5] = zeros(5);
    constant Real order[5] = {1, 5, 7, 11, 13};
  equation
    for k in 1:n loop
      i_load[k] = load*sum(I[h]*sin(order[h]*x[k] + phase[h]) for h in 1:5);
    end for;
  end Linear1;

  model Linear3
    extends Linear1(n=3);
  end Linear3;

  partial model Rectified "A choke, a bridge, and a load behind an inductor and a capacitor"
    extends Grid;
    parameter Real L_ac = 1e-3, L_dc = 1e-5, C_dc = 1e-3, R_dc = 40, v_0 = 290;
    Cosim.Components.Inductor choke[n](each L=L_ac), smoothing(L=L_dc);
    Cosim.Components.Capacitor link(C=C_dc, v(start=v_0, fixed=true));
    Cosim.Sources.SignalCurrent fed;
  equation
    i_load = zeros(n);
    fed.u = load*link.v/R_dc;
    connect(line.n, choke.p);
    connect(smoothing.n, link.p);
    connect(link.p, fed.p);
    connect(link.n, fed.n);
  end Rectified;

  model Bridge1
    extends Rectified;
    Cosim.Components.SinglePhaseBridge bridge;
  equation
    connect(choke[1].n, bridge.ac_p);
    connect(bridge.ac_n, ground.p);
    connect(bridge.dc_p, smoothing.p);
    connect(bridge.dc_n, link.n);
  end Bridge1;

  model Bridge3
    extends Rectified(n=3);
    Cosim.Components.ThreePhaseBridge bridge;
  equation
    connect(choke.n, bridge.ac);
    connect(bridge.dc_p, smoothing.p);
    connect(bridge.dc_n, link.n);
  end Bridge3;
end Family;
