"""A file that `init` could not tell from a table, and that its owner has since called a line list.

An outbreak's first few cases are such a file. Its atlas should get the total and the epidemic curve of any line list.
"""

import logging
import re
from pathlib import Path

from sitegen.basics.files import write_atomically
from sitegen.starter.folder import keep_out_of_git
from sitegen.starter.questions import check_answered
from sitegen.starter.recipes import LINE_LIST, TABLE

log = logging.getLogger("sitegen")
SOURCE = re.compile(rb'^source = "%b"(\r?)$' % re.escape(TABLE.totals).encode(), re.MULTILINE)


def set_up_as_line_list(folder: Path) -> None:
    """It acts only before there are totals, and while sitegen.toml names them as `init` did."""
    site, recipe = folder / "sitegen.toml", folder / TABLE.file
    taken = any((folder / name).exists() for name in (TABLE.totals, LINE_LIST.totals, LINE_LIST.file))
    if taken or not (site.is_file() and recipe.is_file()):
        return
    check_answered(recipe, publishing=False)
    source, text = TABLE.read(folder), site.read_bytes()
    if source.rows != "cases" or source.name or source.population or len(SOURCE.findall(text)) != 1:
        return
    absent = b"" if re.search(rb"^\s*absent\s*=", text, re.MULTILINE) else rb'\nabsent = "zero"\1'
    text = SOURCE.sub(rb'source = "%b"\1%b' % (LINE_LIST.totals.encode(), absent), text)
    keep_out_of_git(folder, [folder / LINE_LIST.file])
    write_atomically(folder / LINE_LIST.file, _renamed(recipe.read_bytes()))
    write_atomically(site, text.replace(f"as {TABLE.file} says".encode(), f"as {LINE_LIST.file} says".encode()))
    recipe.unlink()
    told = "it is a line list, so %s is now %s, and sitegen.toml reads %s"
    log.info(told, TABLE.file, LINE_LIST.file, LINE_LIST.totals)


def _renamed(recipe: bytes) -> bytes:
    return recipe.replace(f"to write {TABLE.totals}".encode(), f"to write {LINE_LIST.totals}".encode())
