within Cosim.Interfaces;
partial model InverterParameters "The ratings and tuning of an averaged inverter"
  parameter Units.Voltage V_dc(min=0) = 450 "DC voltage, which limits the voltage of the bridge";
  parameter Units.Inductance L1(min=0) = 2e-3 "Inductance at the bridge";
  parameter Units.Resistance R1(min=0) = 0.1 "Resistance of L1";
  parameter Units.Frequency bandwidth(min=0) = 1500 "Of the current loop";
  parameter Units.Time T_i(min=0) = 5e-3 "Integral time of the current loop";
  parameter Units.Time T_pwm(min=0) = 4e-5 "Lag that stands for sampling and modulation";
end InverterParameters;
