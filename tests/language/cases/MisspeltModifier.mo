// Expected: A refusal, as none of the classes has a parameter r.
record Cable parameter Real R = 1; parameter Real X = 2; end Cable;
model Line parameter Real R = 1; end Line;
model Feeder Line line; end Feeder;
model Long = Line(r=5);
model MisspeltModifier
  Feeder feeder(line(r=5));
  Long long;
  parameter Cable cable = Cable(r=5);
  output Real y1 = feeder.line.R, y2 = long.R, y3 = cable.R;
end MisspeltModifier;
