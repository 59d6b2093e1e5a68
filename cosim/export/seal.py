"""The zip comment by which the built-in exporter vouches for an FMU's code."""

import hashlib
import zipfile


def seal(archive: zipfile.ZipFile) -> bytes:
    """It says that the code has the call of runtime/rows.c, and can neither crash nor hang.

    Any change to the code breaks it. It guards against accidents, not against forgery.
    """
    code = (each for each in archive.infolist() if not each.filename.startswith("documentation/"))
    checks = sorted((each.filename, each.CRC) for each in code)
    return b"cosim rows 1 " + hashlib.sha256(repr(checks).encode()).hexdigest()[:24].encode()
