within Cosim.Grids;
model PaperLaptop "The paper's circuit, disturbed by a laptop's measured harmonics"
  extends Paper(
    orders=1:40,
    amplitudes={
      1.7537, 0.0171, 1.5053, 0.0232, 1.1281, 0.0293, 0.7416, 0.0318, 0.5084, 0.0327,
      0.4330, 0.0318, 0.4000, 0.0299, 0.3142, 0.0264, 0.1935, 0.0218, 0.1356, 0.0199,
      0.1450, 0.0180, 0.1378, 0.0170, 0.0958, 0.0151, 0.0560, 0.0142, 0.0604, 0.0131,
      0.0681, 0.0121, 0.0569, 0.0104, 0.0320, 0.0086, 0.0263, 0.0077, 0.0347, 0.0073},
    phases={
      -2.900, -0.504,  0.159, -3.010, -2.848,  0.615,  0.599, -2.056, -1.953,  1.593,
       1.835, -1.080, -0.843,  2.541,  2.607, -0.099, -0.036, -2.652, -2.262,  1.128,
       1.602, -1.400, -1.128,  2.348,  2.424, -0.195,  0.050, -2.672, -2.075,  1.064,
       1.536, -1.424, -1.282,  2.307,  2.445, -0.212,  0.475, -2.613, -2.049,  1.161});
  annotation (
    experiment(StopTime=0.1, Interval=2e-5, Tolerance=1e-8),
    Diagram(coordinateSystem(extent={{-160, -100}, {190, 100}})),
    Documentation(info="<html>
<p>The table is a least-squares fit to the first ten cycles of pi/laptop1.out in
github.com/arup-group/pqm-hellebores at bf281c7 (copyright 2022 Arup, MIT licence), scaled to 2 A
rms. Phases refer to the fundamental of the recorded voltage, with the sign that makes the laptop
draw its current from the PCC.</p>
</html>"));
end PaperLaptop;
