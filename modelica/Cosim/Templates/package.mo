within Cosim;
package Templates "Partial circuits that grids extend"
end Templates;
