within Cosim;
package Grids "Complete circuits, each with the current of an active filter as its input"
end Grids;
