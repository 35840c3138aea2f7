"""Which format a file has, told by its first bytes, and the options that each format takes."""

import re

from semsyntax.errors import DataError

_SIGNATURES = {
    "Excel": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "SPSS": rb"\$FL[23]",
    "SPSS portable": rb"(?s).{0,170}ASCII SPSS PORT FILE|.{456,470}SPSSPORT",
    "Stata": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    "SAS": rb"\x00{12}\xc2\xea\x81\x60",
    "SAS transport": rb"HEADER RECORD\*{7}LIB",
    "Parquet": rb"PAR1[\x00-\x1f]",
    "Feather": rb"ARROW1\x00\x00",
    "R": rb"RD[XAB][23]\r?\n|[XB]\n[\x00\x02\x03]\x00\x00|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n",
}
_FOREIGN = {
    rb"\*\*COMPRESSED\*\*": "a SAS CPORT file. Restore it with PROC CIMPORT, and save it as .sas7bdat or CSV",
    rb"\x00{12}\xc2\xea\x81\x63": "a SAS catalog of formats, without data. Give the .sas7bdat file",
    rb"(?s).{8}ENCRYPTEDSAV": "an encrypted SPSS file. Save it without a password",
    rb"FEA1\x00": "a Feather file of version 1. Save it as version 2, Parquet or CSV",
    rb"\xff{4}": "an Arrow stream. Save it as Feather, Parquet or CSV",
    rb"SQLite format 3\x00": "an SQLite database. Load its table with pandas, or save it as CSV",
    rb"\x89HDF": "an HDF5 file. Load its table with pandas, or save it as CSV",
    rb"MATLAB \d\.\d MAT-file": "a MATLAB file. Save its table as CSV",
    rb"\x80[\x02-\x05]": "a Python pickle, which could run code. Load it yourself, or save it as Parquet or CSV",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "a Zstandard, 7-Zip or RAR archive. Unpack the CSV or other file in it",
}
OPTIONS = {
    "text": {"names", "encoding", "separator", "decimal", "header_line"},
    "Excel": {"names", "decimal", "header_line", "sheet"},
    "SPSS": {"encoding"},
    "Stata": {"encoding"},
    "SAS": {"encoding"},
    "SAS transport": {"encoding"},
    "R": {"encoding", "sheet"},
}


def format_of(start: bytes, name: str) -> str:
    for signature, what in _FOREIGN.items():
        if re.match(signature, start):
            raise DataError(f"{name} cannot be read: it is {what}.")
    return next((kind for kind, signature in _SIGNATURES.items() if re.match(signature, start)), "text")
