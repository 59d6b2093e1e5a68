within Cosim.Filters;
model Ideal "Filter that injects its input at once"
  extends Interfaces.Filter;
equation
  p.i = -i_c;
  n.i = i_c;
  annotation (
    Documentation(info="<html>
<p>A sampled controller makes this current jump, so its node needs a path without an inductor: a
resistor or a capacitor.</p>
</html>"));
end Ideal;
