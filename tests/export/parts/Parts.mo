package Parts "Components as users write their own, with nothing of Cosim in them"
  constant Real pi = 3.141592653589793;

  connector Pin
    Real v(unit="V");
    flow Real i(unit="A");
  end Pin;

  partial model Branch
    Pin p, n;
    Real v = p.v - n.v;
    Real i;
  equation
    i = p.i;
    0 = p.i + n.i;
  end Branch;

  model Ground
    Pin p;
  equation
    p.v = 0;
  end Ground;

  model Resistor
    extends Branch;
    parameter Real R = 1;
  equation
    R*i = v;
  end Resistor;

  model Inductor
    extends Branch;
    parameter Real L = 1;
  equation
    v = L*der(i);
  end Inductor;

  model Capacitor
    extends Branch;
    parameter Real C = 1;
  equation
    der(v) = i/C;
  end Capacitor;

  model Sine
    extends Branch;
    parameter Real V = 1, f = 50, phase = 0;
  equation
    v = V*sin(2*pi*f*time + phase);
  end Sine;

  model Voltage
    extends Branch;
    input Real u;
  equation
    v = u;
  end Voltage;

  model Current
    extends Branch;
    input Real u;
  equation
    i = u;
  end Current;

  model Switch
    extends Branch;
    parameter Real Ron = 1e-6, Goff = 1e-8;
    input Boolean closed;
  equation
    0 = if closed then v - Ron*i else i - Goff*v;
  end Switch;

  model Diode
    extends Branch;
    parameter Real Ron = 1e-5, Goff = 1e-5;
    Boolean off(start=true);
    Real s;
  equation
    off = s < 0;
    v = s*(if off then 1 else Ron);
    i = s*(if off then Goff else 1);
  end Diode;

  model Junction
    extends Branch;
    parameter Real Is = 1e-12, Vt = 0.025;
  equation
    i = Is*(exp(v/Vt) - 1);
  end Junction;

  model Transformer
    Pin p1, n1, p2, n2;
    parameter Real ratio = 1;
  equation
    p1.v - n1.v = ratio*(p2.v - n2.v);
    ratio*p1.i + p2.i = 0;
    p1.i + n1.i = 0;
    p2.i + n2.i = 0;
  end Transformer;
end Parts;
