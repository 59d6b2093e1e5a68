within Cosim;
package Sources "Voltage and current sources, all continuous in time"
end Sources;
