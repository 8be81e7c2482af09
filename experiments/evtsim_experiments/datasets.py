"""The real data sets, from a folder of the user's or from their pinned public copies."""

import logging
import os
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from evtsim import InputError, read_series
from evtsim._papers import Series, checks

_HOST = "https://raw.githubusercontent.com"
_TIMEOUT = 5.0  # seconds without an answer

# Why a host could not be reached. It is asked only once in a process.
_unreachable: dict[str, str] = {}


class DataUnavailable(Exception):
    """A data set is in no folder at hand and cannot be downloaded. The message says why."""


@dataclass(frozen=True)
class _Source:
    column: str
    original: str | None = None  # the name under which the download is kept
    address: str | None = None
    sha256: str | None = None


_SOURCES = {
    "secura": _Source(
        "size",
        "secura.RData",
        "cran/ReIns/e5f5e92e4c18d60fbb7c5cde25caf65908556852/data/secura.RData",
        "7be5ee3b329c9c2923afefd6f1cea572cfe894ceb192b2f90c18fb8704dbab83",
    ),
    "danish": _Source(
        "loss",
        "danish.rda",
        "cran/evir/74d68b6c8a53f1d9e35a08277a20d2beb781534b/data/danish.rda",
        "3c443cdc24f2d10c28386a4d84680ca88577c903090f20244573a05a58ae918d",
    ),
    "tippecanoe": _Source(
        "discharge_cfs",
        "tippecanoe.rdb",
        "Environmental-Informatics/assignment-10/2451c306838959945c560fafe50b98c63759713d/"
        "TippecanoeRiver_Discharge_03331500_19431001-20200315.txt",
        "81491d5f88ba9fcab0f58603baa849e781c1f5ce9d2e791343dc2db30b7e9b0c",
    ),
    "chicago_ozone": _Source("o3"),
    "web_response_sizes": _Source("bytes"),
}

CREDITS = {
    "secura": (
        "Motor insurance claims, 1988-2001, in euros: Secura Belgian Re; Beirlant, Goegebeur, "
        "Segers and Teugels (2004). From the R package ReIns (GPL >= 2)."
    ),
    "danish": (
        "Danish fire insurance losses, 1980-1990, in millions of kroner: Mette Rytgaard, "
        "Copenhagen Re. Packaged by Alexander McNeil in the R package evir (GPL >= 2)."
    ),
    "tippecanoe": (
        "Daily discharge of the Tippecanoe River near Ora, Indiana (site 03331500), 1943-2020, "
        "in cubic feet per second: U.S. Geological Survey (public domain)."
    ),
    "chicago_ozone": (
        "Daily ozone in Chicago, 1987-2000: National Morbidity, Mortality and Air Pollution "
        "Study. Packaged by Antonio Gasparrini in the R package dlnm (GPL >= 2)."
    ),
    "web_response_sizes": (
        "HTTP response sizes in bytes, from a sample Apache log of May 2015: Elastic, in the "
        "repository elastic/examples (Apache-2.0)."
    ),
}


def load(name: str, data_dir: str | os.PathLike[str] | None = None) -> Series:
    """The data set `name`, one of the keys of `CREDITS`.

    It comes from `data_dir` (as ``NAME.csv``, or as the original file) if it is there, else from
    the user's cache, else from a download that is checked against a pinned hash. With
    ``EVTSIM_OFFLINE=1`` nothing is downloaded. Raises `DataUnavailable` if all of these fail.
    """
    source = _SOURCES[checks.choice("The data set", name, _SOURCES)]
    files = [f"{name}.csv", *filter(None, [source.original])]
    if data_dir is not None:
        folder = Path(data_dir).expanduser()
        if not folder.is_dir():
            raise InputError(
                f"The data folder {str(data_dir)!r} does not exist, or is not a folder. "
                "Correct --data-dir, or leave it out."
            )
        for file in files:
            if (folder / file).is_file():
                return _read(name, folder / file)
    try:
        return _read(name, _download(source))
    except DataUnavailable as reason:
        raise DataUnavailable(
            f"The data set {name} is not at hand: {reason}. "
            f"Put {' or '.join(files)} in a folder, and name that with --data-dir."
        ) from None


def _download(source: _Source) -> Path:
    if source.original is None:
        raise DataUnavailable("evtsim has no download for it")
    import platformdirs
    import pooch
    import requests

    path = platformdirs.user_cache_path("evtsim") / "data" / source.original
    if os.access(path, os.R_OK) and pooch.file_hash(str(path)) == source.sha256:
        return path
    if os.environ.get("EVTSIM_OFFLINE", "0") not in ("", "0"):
        raise DataUnavailable("EVTSIM_OFFLINE forbids a download")
    if _HOST in _unreachable:
        raise DataUnavailable(_unreachable[_HOST])
    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel(logging.WARNING)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        pooch.retrieve(
            f"{_HOST}/{source.address}",
            known_hash=f"sha256:{source.sha256}",
            fname=path.name,
            path=path.parent,
            downloader=pooch.HTTPDownloader(timeout=_TIMEOUT),
        )
    except requests.HTTPError as error:
        raise DataUnavailable(f"the download was refused ({error})") from None
    except requests.RequestException as error:
        _unreachable[_HOST] = f"{_HOST} cannot be reached ({type(error).__name__})"
        raise DataUnavailable(_unreachable[_HOST]) from None
    except OSError as error:
        raise DataUnavailable(f"cannot write to {path.parent} ({error.strerror})") from None
    except ValueError:
        raise DataUnavailable("the download does not have the pinned SHA-256 hash") from None
    finally:
        logger.setLevel(level)
    return path


def _read(name: str, path: Path) -> Series:
    column = _SOURCES[name].column
    if path.suffix in (".rda", ".RData"):
        return _read_r(name, path, column)
    return replace(read_series(path), name=column)


def _read_r(name: str, path: Path, column: str) -> Series:
    """Secura is a data frame; Danish is a vector whose `times` attribute holds seconds in UTC."""
    import rdata

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about R classes that rdata does not know
            parsed = rdata.parser.parse_file(path)
            data = rdata.conversion.convert(parsed)[name]
            if name == "secura":
                return Series(values=np.array(data[column], np.float64), name=column)
            times = rdata.conversion.convert(parsed.object.value[0].attributes)["times"]
            dates = (np.asarray(times, np.int64) // 86400).astype("datetime64[D]")
            return Series(values=np.array(data, np.float64), dates=dates, name=column)
    except Exception as error:  # rdata has no error class of its own
        raise InputError(
            f"{str(path)!r} is not the R data file of {name} ({error!r}). Replace or remove it."
        ) from None
