package Bridges "Single-phase rectifier grids, for parameters that are drawn at random"
  model Ideal "Diodes with a sharp knee behind a choke, and a resistive load beside them"
    extends Cosim.Grids.Rectifier;
    parameter Real R_shunt = 1e4;
    Cosim.Components.Resistor shunt(R=R_shunt);
  equation
    connect(shunt.p, loadMeter.n);
    connect(shunt.n, ground.p);
  end Ideal;

  model Smooth "Exponential diodes with a series resistance, straight at the PCC"
    parameter Real f=50, R_g=0.2, L_g=5e-4, C_pcc=5e-6, R_pcc=10, R_shunt=1e4, R_ac=0.1;
    parameter Real C_dc=1e-3, R_dc=48, precharge=0.87, T_filter=5e-5;
    parameter Real step_factor = 1 "On the DC load, from 1 s on";
    input Real i_c;
    output Real i_g(start=0, fixed=true);
  protected
    Real v, i_f(start=0, fixed=true), v_c(start=0, fixed=true);
    Real v_dc(start=325*precharge, fixed=true), forward, backward;
    function diodes "Two in series: exponential up to the knee, and then a straight line"
      input Real v, R;
      output Real i;
    algorithm
      i := 0.1/R*(max((v - 1.4)/0.1, 0) + log(1 + exp(-abs(v - 1.4)/0.1)));
    end diodes;
  equation
    L_g*der(i_g) = 325*sin(2*Cosim.Units.pi*f*time) - R_g*i_g - v;
    T_filter*der(i_f) = i_c - i_f;
    R_pcc*C_pcc*der(v_c) = v - v_c;
    forward = diodes(v - v_dc, R_ac);
    backward = diodes(-v - v_dc, R_ac);
    i_g + i_f = (v - v_c)/R_pcc + v/R_shunt + forward - backward;
    C_dc*der(v_dc) = forward + backward - (if time < 1 then 1 else step_factor)*v_dc/R_dc;
  end Smooth;
end Bridges;
