// Expected: y = 2 at 1 s, halfway up the table.
model CombiTimeTable
  Modelica.Blocks.Sources.CombiTimeTable profile(table=[0,0; 2,4]);
  output Real y = profile.y[1];
end CombiTimeTable;
