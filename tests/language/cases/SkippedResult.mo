// Expected: y = 2.
function both input Real x; output Real a, b; algorithm a := x; b := 2*x; end both;
model SkippedResult
  output Real y;
equation
  (, y) = both(time);
end SkippedResult;
