"""From the site's own settings and files to its `Theme`."""

import io
import logging
import re
import warnings
from collections import Counter
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

from PIL import Image

from sitegen import config
from sitegen.basics.files import visible_files
from sitegen.errors import ConfigError
from sitegen.publish.languages import catalogues
from sitegen.publish.languages.language import Language
from sitegen.publish.theme import Theme
from sitegen.publish.view import Files

log = logging.getLogger("sitegen")

LOGO_FORMATS = ("PNG", "JPEG", "WEBP")
LOGO_SUFFIXES = {"PNG": "png", "JPEG": "jpeg", "MPO": "jpeg", "WEBP": "webp"}  # MPO is a JPEG with a preview inside
LOGO_MEGABYTES = 2  # far more than 5 cm of paper needs
SVG = "{http://www.w3.org/2000/svg}svg"  # a browser shows no SVG file that lacks its namespace
LINK_BY_ROOT = re.compile(r"root\s*(}}|~\s*[\"'])(static/|built\.js)")


def theme_of(whole: config.Config, folder: Path, url: str | None) -> tuple[Theme, Files]:
    """Returns the theme, and the site's own files that it names."""
    site = whole.site
    if url and not config.Source(source=url).remote:
        raise ConfigError(f"--url must start with https:// or http://, not {url!r}")
    own = visible_files(folder / site.templates)
    texts = tuple((name, path.read_text(encoding="utf-8-sig", errors="replace")) for name, path in own.items())
    languages, logo = _languages(whole, folder), _logo(folder / site.logo) if site.logo else {}
    several = languages if len(languages) > 1 else ()
    if several and (earlier := [name for name, text in texts if LINK_BY_ROOT.search(text)]):
        raise ConfigError(
            f"template {earlier[0]} looks for scripts or styles under `root`, but a site of several languages holds "
            "them once, under `common`: see docs/upgrading.md"
        )
    return Theme(site.title, site.description, site.url or url, texts, languages[0], several, "".join(logo)), logo


def _languages(whole: config.Config, folder: Path) -> tuple[Language, ...]:
    languages = tuple(catalogues.load(code, folder) for code in whole.site.languages or [whole.site.language])
    if twice := [code for code, uses in Counter(each.code for each in languages).items() if uses > 1]:
        raise ConfigError(f"site.languages has {twice[0]!r} twice")
    folders = {each.code.lower() for each in languages[1:]}
    if taken := [atlas.id for atlas in whole.atlas if atlas.id.lower() in folders]:
        raise ConfigError(f"the id {taken[0]!r} is also the folder of one of site.languages: choose another id")
    for language in languages:
        if missing := catalogues.untranslated(language):
            log.warning("%s messages have no translation into %s, and stay in English", len(missing), language.code)
    return languages


def _logo(path: Path) -> Files:
    if not path.is_file():
        raise ConfigError(f"site.logo: there is no file {path}")
    content = path.read_bytes()
    if len(content) > LOGO_MEGABYTES * 10**6:
        log.warning("site.logo: every page loads %s, so keep it within %d MB", path, LOGO_MEGABYTES)
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(io.BytesIO(content), formats=LOGO_FORMATS) as image:
            image.load()
            return {f"static/logo.{LOGO_SUFFIXES[str(image.format)]}": content}
    except Image.DecompressionBombError:
        raise ConfigError(f"site.logo: {path} is too large for a browser to draw") from None
    except (OSError, SyntaxError):  # Pillow raises the second for a broken PNG
        with suppress(ElementTree.ParseError, LookupError, ValueError):  # the last two for an unknown encoding
            if ElementTree.fromstring(content).tag == SVG:
                return {"static/logo.svg": content}
    raise ConfigError(f"site.logo: {path} is not a whole PNG, JPEG, WebP or SVG image")
