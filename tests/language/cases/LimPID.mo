// Expected: y = k (1 + t/Ti) = 3 at 1 s.
model LimPID
  Modelica.Blocks.Continuous.LimPID pi(controllerType=Modelica.Blocks.Types.SimpleController.PI, k=1, Ti=0.5, yMax=10);
  output Real y = pi.y;
equation
  pi.u_s = 1;
  pi.u_m = 0;
end LimPID;
