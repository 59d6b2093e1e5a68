"""Renew the FMU that ships with cosim. On Linux x86-64, run `python -m cosim.export.bundle`."""

from cosim.export import BUNDLED_CLASS, bundled_fmu, export_builtin, fingerprint
from cosim.files import replacing
from cosim.language.source.gathering import bundled_class, gather

if __name__ == "__main__":
    sources = gather(bundled_class(BUNDLED_CLASS), [])
    with replacing(bundled_fmu()) as scratch:
        export_builtin(sources, BUNDLED_CLASS, fingerprint(sources, None), scratch)
