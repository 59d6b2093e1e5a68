within Cosim;
package Sources "Voltage and current sources"
end Sources;
