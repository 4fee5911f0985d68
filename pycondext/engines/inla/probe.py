"""Find out whether R-INLA is there and works."""

import importlib.metadata
import os
import re
import shutil
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from pycondext.engines.inla import bridge
from pycondext.engines.inla.templates import template

OLDEST_INLA = (24, 5, 27)
_INSTALL_INLA = (
    "In R, run options(timeout = 3600); install.packages('INLA', repos = c('https://cloud.r-project.org', "
    "INLA = 'https://inla.r-inla-download.org/R/stable'))"
)
#: That function is for Linux alone.
_OTHER_BUILD = "In R, INLA::inla.binary.install() fetches a program built for this system"
#: INLA's script puts the system's libraries before conda's, and its folder "first" before both.
_LINK_LIBRARIES = (
    "conda's R needs newer libraries than the system's. In the activated environment, run "
    'ln -sf "$CONDA_PREFIX"/lib/{libstdc++.so.6,libcrypto.so.3} '
    """"$(Rscript -e 'cat(find.package("INLA"))')/bin/linux/64bit/first/\""""
)
_CHECK_R = "Check that `Rscript -e 1` runs"
_INSTALL_RPY2 = "pip install 'pycondext[inla]'"


@dataclass(frozen=True)
class Probe:
    #: Those found, among "R", "rpy2" and "INLA".
    versions: dict[str, str] = field(default_factory=dict)
    problem: str = ""
    remedy: str = ""

    @property
    def works(self) -> bool:
        return not self.problem


@cache
def probe() -> Probe:
    """R is first asked in a process of its own, since an embedded R that cannot start ends Python too."""
    versions = {}
    with suppress(importlib.metadata.PackageNotFoundError):
        versions["rpy2"] = importlib.metadata.version("rpy2")
    home = os.environ.get("R_HOME")
    rscript = shutil.which("Rscript", path=Path(home, "bin") if home else None)
    if rscript is None:
        where = f"in R_HOME ({home})" if home else "on the PATH"
        steps = f"Install R from https://cran.r-project.org. {_INSTALL_INLA}. Then {_INSTALL_RPY2}"
        steps += ", adding 'rpy2<3.6' if R is older than 4.5"
        return Probe(versions, f"R is not {where}", steps)
    try:
        output = subprocess.run(
            [rscript, str(template("probe.R"))],
            capture_output=True,
            text=True,
            errors="replace",
            timeout=120,
            check=False,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return Probe(versions, f"R does not start: {error}", _CHECK_R)
    found = dict(
        line.split("\t")[1:3] for line in output.stdout.splitlines() if line.startswith("pycondext\t")
    )
    versions |= {name: found[name] for name in ("R", "INLA") if name in found}
    if "R" not in found:
        said = output.stderr.strip()[-300:]
        remedy = "Set TMPDIR to a writable path without spaces" if "R_TempDir" in said else _CHECK_R
        return Probe(versions, f"R does not start: {said}", remedy)
    if "INLA" not in found:
        return Probe(versions, f"R cannot load the package INLA: {found.get('error')}", _INSTALL_INLA)
    if _numbers(found["INLA"]) < OLDEST_INLA:
        return Probe(versions, f"INLA {found['INLA']} is older than 24.05.27", _INSTALL_INLA)
    if "error" in found:
        said = found["error"]
        return Probe(versions, f"INLA's program does not run: {said}", _for_the_program(said))
    # rpy2 3.6 calls functions that older versions of R do not have.
    pin = " 'rpy2<3.6'" if _numbers(found["R"]) < (4, 5) else ""
    if "rpy2" not in versions:
        return Probe(versions, "rpy2 is not installed", _INSTALL_RPY2 + pin)
    try:
        bridge.start()
    except Exception as error:  # rpy2 raises many kinds when it does not match R
        # rpy2 3.6 is three packages, and what is left of them would shadow the files of 3.5.
        remedy = (
            f"pip uninstall rpy2 rpy2-rinterface rpy2-robjects; pip install --no-cache-dir{pin or ' rpy2'}"
        )
        return Probe(versions, f"rpy2 {versions['rpy2']} cannot start R {found['R']}: {error}", remedy)
    return Probe(versions)


def _for_the_program(error: str) -> str:
    """The remedy where INLA loads and its program fails."""
    if sys.platform != "linux":
        return f"Install it again. {_INSTALL_INLA}"
    needy = re.search(r"not found \(required by (/[^)]+)\)", error)
    # INLA's own program may lie in the environment too, and then it is the system that is too old.
    folders = Path(needy[1]).parents if needy and "/INLA/" not in needy[1] else ()
    return _LINK_LIBRARIES if any((one / "conda-meta").is_dir() for one in folders) else _OTHER_BUILD


def _numbers(version: str) -> tuple[int, ...]:
    return tuple(int(part) for part in version.replace("-", ".").split(".") if part.isdigit())
