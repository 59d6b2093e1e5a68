within Cosim;
package Interfaces "Connectors and partial components"
end Interfaces;
