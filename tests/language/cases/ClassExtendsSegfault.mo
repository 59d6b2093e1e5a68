// Expected: y = 2 x 100 = 200.
model Base replaceable model Load Real P = 100; end Load; Load load; end Base;
model ClassExtendsSegfault
  extends Base;
  redeclare model extends Load Real Q = 2*P; end Load;
  output Real y = load.Q;
end ClassExtendsSegfault;
