within Cosim;
package Filters "Shunt active filters, from the ideal one to an averaged inverter"
end Filters;
