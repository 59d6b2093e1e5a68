within Cosim;
package Grids "Complete circuits, each with the command of an active filter as its input"
end Grids;
