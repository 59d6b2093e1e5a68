// Expected: y = 1 at 1 s.
block Hold input Real u; output Real y(start=0, fixed=true); Boolean tick = sample(0.1, 0.1); Real last(start=0, fixed=true);
algorithm when tick then y := pre(u); last := u; end when; end Hold;
model PreInWhenAlgorithm
  Hold hold(u=time);
  output Real y = hold.y;
end PreInWhenAlgorithm;
