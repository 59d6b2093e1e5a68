// Expected: y1 = 4 ticks (0.1, 0.35, 0.6, 0.85 s) and y2 = 2, the actual expression.
model NamedBuiltinArguments
  output Integer y1(start=0, fixed=true);
  output Real y2 = homotopy(simplified=time, actual=2*time);
equation
  when sample(interval=0.25, start=0.1) then y1 = pre(y1) + 1; end when;
end NamedBuiltinArguments;
