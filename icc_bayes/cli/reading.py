"""The options for reading a data file, which the commands share."""

from typing import Annotated

from icc_bayes.cli.console import option

_READING = "Reading the file"
SHEET_HELP = "The sheet of a workbook, or the data frame of an .RData file."

Sheet = Annotated[str | None, option(SHEET_HELP, _READING)]
Encoding = Annotated[str | None, option("The file's text encoding, such as utf-8 or cp1252.", _READING)]
Separator = Annotated[str | None, option("The character between fields.", _READING)]
Decimal = Annotated[str | None, option("The decimal mark: . or ,", _READING)]
Header = Annotated[int | None, option("The row that holds the names, counting from 1; 0 if there is none.", _READING)]
Missing = Annotated[list[str] | None, option("A code for missing: COLUMN=-99, or -99 for all columns.", _READING)]
