within Cosim;
package Filters "Shunt filters, from the ideal one to a switched inverter, and a series filter"
end Filters;
