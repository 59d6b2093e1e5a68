within Cosim.Interfaces;
partial model OnePort "Two pins that carry one current"
  extends TwoPin;
  Units.Current i "Current from p through the component to n";
equation
  0 = p.i + n.i;
  i = p.i;
end OnePort;
