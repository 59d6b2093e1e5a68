/* The least of masters, for Windows: master.exe LIBRARY GUID REFERENCE prints 200 steps of 0.1 ms. */
#include <stdio.h>
#include <stdlib.h>
#include <windows.h>

#include "fmi2FunctionTypes.h"

#define FMI(name) ((fmi2##name##TYPE *)GetProcAddress(library, "fmi2" #name))

int main(int count, char **arguments) {
    const HMODULE library = LoadLibraryA(arguments[1]);
    const fmi2ValueReference reference = atoi(arguments[3]);
    const fmi2CallbackFunctions callbacks = {0};
    if (!library) return 1;
    fmi2Component c = FMI(Instantiate)("a", fmi2CoSimulation, arguments[2], "", &callbacks, 0, 0);
    if (!c || FMI(SetupExperiment)(c, 0, 0, 0, 0, 0) || FMI(EnterInitializationMode)(c) ||
        FMI(ExitInitializationMode)(c))
        return 2;
    for (int k = 0; k < 200; k++) {
        double value;
        if (FMI(DoStep)(c, k * 1e-4, 1e-4, 1) || FMI(GetReal)(c, &reference, 1, &value)) return 3;
        printf("%.17g\n", value);
    }
    FMI(FreeInstance)(c);
    return 0;
}
