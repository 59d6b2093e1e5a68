within Cosim.Filters;
model Lag "Filter whose current follows its input with a first-order lag"
  extends Interfaces.Filter;
  parameter Units.Time T(min=0) = 5e-5 "Time constant; must be positive";
  Units.Current i(start=0, fixed=true) "Injected current";
equation
  T*der(i) = i_c - i;
  p.i = -i;
  n.i = i;
  annotation (
    Icon(graphics={
      Text(extent={{-45, 15}, {45, 48}}, textString="lag")}));
end Lag;
