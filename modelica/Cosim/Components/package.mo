within Cosim;
package Components "Passive parts, switches and loads"
end Components;
