"""The built-in exporter: CasADi differentiates the flat model, and a C compiler links."""

import hashlib
import re
import zipfile
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from cosim.errors import BuildError, InputError
from cosim.export import linking
from cosim.export.archive import write_archive
from cosim.export.platforms import as_members, other_platforms, this_platform
from cosim.export.seal import seal
from cosim.files import cache_folder, replacing
from cosim.language.flat import FlatModel, Section, Unsupported


def export(model: FlatModel, guid: str, target: Path) -> None:
    if not model.declarations and model.running == model.initial == Section([], [], []):
        raise BuildError(f"{model.name} has no variables.")
    identifier = re.sub(r"\W|^(?=\d)", "_", model.name, flags=re.ASCII)[-60:].lstrip("0123456789")
    with linking.compiling_runtime() as runtime:
        from cosim.export.analysis.program import translate  # CasADi loads meanwhile
        from cosim.export.writing.codegen import generate
        from cosim.export.writing.description import describe

        try:
            program = translate(model)
        except RecursionError:
            what = f"expressions or definitions nested as deep as in {model.name}"
            raise Unsupported(what) from None
        code = {name: text.encode() for name, text in generate(program, identifier, guid).items()}
        code |= linking.runtime_code()
        library = linking.link_model(code, this_platform(), runtime)
    members = {
        "modelDescription.xml": describe(program.dae, identifier, guid, [linking.WHOLE]),
        **as_members(identifier, {this_platform(): library}),
        **{f"sources/{name}": text for name, text in code.items()},
    }
    _write_sealed(target, members)


def with_platforms(fmu: Path, names: Sequence[str]) -> Path:
    """A copy, in the cache, of an FMU that `export` has just made, with more binaries."""
    if not (platforms := other_platforms(names)):
        return fmu
    digest = hashlib.sha256(fmu.read_bytes() + repr(platforms).encode()).hexdigest()[:24]
    target = cache_folder("fmus") / digest / fmu.name
    if zipfile.is_zipfile(target):
        return target
    with zipfile.ZipFile(fmu) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    code = {PurePosixPath(n).name: text for n, text in members.items() if n.startswith("sources/")}
    own = next(name for name in members if name.startswith("binaries/"))
    libraries = {platform: linking.link_model(code, platform) for platform in platforms}
    members |= as_members(PurePosixPath(own).stem, libraries | {this_platform(): members[own]})
    try:
        target.parent.mkdir(exist_ok=True)
        with replacing(target) as scratch:
            _write_sealed(scratch, members)
    except OSError as error:
        raise InputError(f"'{target}' cannot be written: {error.strerror}.") from error
    return target


def _write_sealed(target: Path, members: dict[str, bytes]) -> None:
    write_archive(target, members)
    with zipfile.ZipFile(target, "a") as archive:
        archive.comment = seal(archive)
