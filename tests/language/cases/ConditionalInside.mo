// Expected: y = -10/2 = -5 from the one house that is on.
connector Node Real v; flow Real i; end Node;
model Shunt "1 Ohm to earth" Node p; equation p.i = p.v; end Shunt;
model Supply "E behind 1 Ohm" parameter Real E = 0; Node p; equation p.v = E + p.i; end Supply;
model House parameter Boolean on = true; Node p; Shunt load if on; equation connect(p, load.p); end House;
model ConditionalInside
  Supply s(E=10);
  House a(on=false), b;
  output Real y = s.p.i;
equation
  connect(s.p, a.p);
  connect(s.p, b.p);
end ConditionalInside;
