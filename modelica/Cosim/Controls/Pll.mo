within Cosim.Controls;
block Pll "Sampled phase-locked loop in the synchronous frame"
  parameter Units.Frequency f(min=0) = 50 "Nominal frequency";
  parameter Units.Voltage V(min=0) = 230*sqrt(2) "Amplitude at time 0";
  parameter Units.Angle phase = 0 "Angle at time 0";
  parameter Units.Frequency bandwidth(min=0) = 20 "Natural frequency; the damping ratio is 0.707";
  parameter Units.Time T(min=0) = 1e-4 "Sampling time";
  Interfaces.RealInput v[3](each unit="V") "Phase voltages"
    annotation (Placement(transformation(extent={{-140, -20}, {-100, 20}})));
  Interfaces.RealOutput angle(unit="rad") "Angle of the positive sequence's sine in phase 1"
    annotation (Placement(transformation(extent={{100, 30}, {120, 50}})));
  Interfaces.RealOutput amplitude(unit="V") "Its peak"
    annotation (Placement(transformation(extent={{100, -50}, {120, -30}})));
  discrete Units.AngularFrequency omega(start=2*Units.pi*f, fixed=true) "Estimated frequency";
protected
  final parameter Units.AngularFrequency w = 2*Units.pi*bandwidth "Natural frequency";
  Real flux[2](each unit="V.s", each start=0, each fixed=true) "Integral of alpha and beta";
  discrete Real flux_0[2](each unit="V.s", each start=0, each fixed=true) "At the last sample";
  discrete Units.Time t_0(start=0, fixed=true) "Time of the last sample";
  discrete Units.Angle angle_0(start=phase, fixed=true) "Angle at the last sample";
  discrete Units.Voltage peak(start=V, fixed=true) "Amplitude at the last sample";
  discrete Units.Angle middle(start=0, fixed=true) "Angle in the middle of the last interval";
  discrete Units.Voltage d(start=V, fixed=true) "Mean voltage along that angle";
  discrete Units.Voltage q(start=0, fixed=true) "Mean voltage a quarter turn ahead of it";
equation
  der(flux[1]) = (2*v[1] - v[2] - v[3])/3;
  der(flux[2]) = (v[3] - v[2])/sqrt(3);
  when sample(T, T) then
    t_0 = time;
    flux_0 = flux;
    middle = pre(angle_0) + pre(omega)*T/2;
    d = ((flux[1] - pre(flux_0[1]))*sin(middle) + (flux[2] - pre(flux_0[2]))*cos(middle))/T;
    q = ((flux[1] - pre(flux_0[1]))*cos(middle) - (flux[2] - pre(flux_0[2]))*sin(middle))/T;
    omega = pre(omega) + T*w^2*atan2(q, d);
    angle_0 = pre(angle_0) + T*(pre(omega) + sqrt(2)*w*atan2(q, d));
    peak = pre(peak) + T*w*(d - pre(peak));
  end when;
  angle = angle_0 + omega*(time - t_0);
  amplitude = peak;
  annotation (
    Icon(graphics={
      Rectangle(extent={{-100, -100}, {100, 100}}, lineColor={0, 0, 127},
        fillColor={255, 255, 255}, fillPattern=FillPattern.Solid),
      Text(extent={{-80, -40}, {80, 40}}, textString="PLL")}),
    Documentation(info="<html>
<p>It reads the mean voltage over each sampling time, into which switching ripple does not alias.
Its phase detector is the angle of the voltage, so its speed does not depend on the amplitude.</p>
</html>"));
end Pll;
