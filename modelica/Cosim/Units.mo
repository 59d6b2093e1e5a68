within Cosim;
package Units "SI quantities, named as in the Modelica Standard Library so that connectors match"
  type Angle = Real(final quantity="Angle", final unit="rad");
  type AngularFrequency = Real(final quantity="AngularFrequency", final unit="rad/s");
  type ApparentPower = Real(final quantity="Power", final unit="V.A");
  type Capacitance = Real(final quantity="Capacitance", final unit="F");
  type Conductance = Real(final quantity="Conductance", final unit="S");
  type Current = Real(final quantity="ElectricCurrent", final unit="A");
  type Frequency = Real(final quantity="Frequency", final unit="Hz");
  type FrequencyRate = Real(final unit="Hz/s");
  type Inductance = Real(final quantity="Inductance", final unit="H");
  type Power = Real(final quantity="Power", final unit="W");
  type ReactivePower = Real(final quantity="Power", final unit="var");
  type Resistance = Real(final quantity="Resistance", final unit="Ohm");
  type Time = Real(final quantity="Time", final unit="s");
  type Voltage = Real(final quantity="ElectricPotential", final unit="V");
  constant Real pi = 3.141592653589793 "Half a turn in radians";
  constant Real third = 2*pi/3 "A third of a turn, by which each phase lags the one before";
end Units;
