package Tables "Blocks that call the same external functions as the tables of MSL"
  class Curves
    extends ExternalObject;
    function constructor
      input String file, name;
      input Real t[:, :];
      input Integer columns[:], smoothness, extrapolation;
      output Curves id;
    external "C" id = ModelicaStandardTables_CombiTable1D_init3(
      file, name, t, size(t, 1), size(t, 2), columns, size(columns, 1), smoothness, extrapolation,
      false, ";", 1);
    end constructor;
    function destructor input Curves id; external "C" close(id); end destructor;
  end Curves;

  class Surfaces
    extends ExternalObject;
    function constructor
      input Real t[:, :];
      input Integer smoothness, extrapolation;
      output Surfaces id;
    external "C" id = ModelicaStandardTables_CombiTable2D_init2(
      "NoName", "NoName", t, size(t, 1), size(t, 2), smoothness, extrapolation, false);
    end constructor;
    function destructor input Surfaces id; external "C" close(id); end destructor;
  end Surfaces;

  class Schedules
    extends ExternalObject;
    function constructor
      input String file, name;
      input Real t[:, :], start, shift;
      input Integer columns[:], smoothness, extrapolation, events;
      output Schedules id;
    external "C" id = ModelicaStandardTables_CombiTimeTable_init2(
      file, name, t, size(t, 1), size(t, 2), start, columns, size(columns, 1), smoothness,
      extrapolation, shift, events, false);
    end constructor;
    function destructor input Schedules id; external "C" close(id); end destructor;
  end Schedules;

  block Curve
    function at
      input Curves id; input Real u; output Real y;
    external "C" y = ModelicaStandardTables_CombiTable1D_getValue(id, 1, u);
    end at;
    parameter Real table[:, :] = fill(0.0, 0, 2);
    parameter String file = "NoName", name = "NoName";
    parameter Integer column = 2, smoothness = 1, extrapolation = 2;
    parameter Curves id = Curves(file, name, table, {column}, smoothness, extrapolation);
    input Real u;
    Real y = at(id, u);
  end Curve;

  block Surface
    function at
      input Surfaces id; input Real u1, u2; output Real y;
    external "C" y = ModelicaStandardTables_CombiTable2D_getValue(id, u1, u2);
    end at;
    parameter Real table[:, :];
    parameter Integer smoothness = 1, extrapolation = 2;
    parameter Surfaces id = Surfaces(table, smoothness, extrapolation);
    input Real u1, u2;
    Real y = at(id, u1, u2);
  end Surface;

  block Schedule
    function at
      input Schedules id; input Real t, due, before; output Real y;
    external "C" y = ModelicaStandardTables_CombiTimeTable_getValue(id, 1, t, due, before);
    end at;
    function after
      input Schedules id; input Real t; output Real due;
    external "C" due = ModelicaStandardTables_CombiTimeTable_nextTimeEvent(id, t);
    end after;
    parameter Real table[:, :] = fill(0.0, 0, 2), start = 0, shift = start;
    parameter String file = "NoName", name = "NoName";
    parameter Integer smoothness = 1, extrapolation = 2, events = 1;
    parameter Schedules id =
      Schedules(file, name, table, start, shift, {2}, smoothness, extrapolation, events);
    discrete Real due(start=0, fixed=true);
    Real y = at(id, time, due, pre(due)), area(start=0, fixed=true);
  equation
    der(area) = y;
    when {initial(), time >= pre(due)} then
      due = after(id, time);
    end when;
  end Schedule;
end Tables;
