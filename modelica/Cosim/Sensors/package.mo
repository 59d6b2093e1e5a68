within Cosim;
package Sensors "Ideal meters"
end Sensors;
