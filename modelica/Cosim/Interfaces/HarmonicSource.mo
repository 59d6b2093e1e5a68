within Cosim.Interfaces;
partial model HarmonicSource "A source with a table of harmonic currents"
  extends PeriodicSource;
  parameter Real orders[:] = {1} "Multiples of the fundamental frequency";
  parameter Units.Current amplitudes[size(orders, 1)] = ones(size(orders, 1)) "Peak of each order";
  parameter Units.Angle phases[size(orders, 1)] = zeros(size(orders, 1))
    "Phase of each order's sine at time 0";
  Units.Current i_h "Sum of the harmonics";
equation
  i_h = sum(amplitudes[k]*sin(orders[k]*angle + phases[k]) for k in 1:size(orders, 1));
end HarmonicSource;
