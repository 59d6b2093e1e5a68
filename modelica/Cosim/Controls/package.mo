within Cosim;
package Controls "The inner control of a three-phase inverter"
end Controls;
