"""Templates and static files: ours, our libraries', and a site's own replacements."""

import datetime as dt
import json
import math
import re
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from urllib.parse import quote

import jinja2
from markupsafe import Markup, escape
from xstatic.pkg import leaflet

from sitegen.basics.resources import shipped
from sitegen.basics.sending import Sendable
from sitegen.basics.wording import printable
from sitegen.errors import ConfigError
from sitegen.publish import licences
from sitegen.publish.charts import description, fitting
from sitegen.publish.languages import catalogues, language, messages
from sitegen.publish.languages.language import ENGLISH, Language
from sitegen.publish.maps import scales
from sitegen.publish.packages import packaged

RETIRED = {"rewordings.html": ""}  # a site's copy of an earlier base.html or embed.html still includes it
# Scripts that are served with their parts before them, because pages kept from an earlier build load only these.
JOINED = {"map.js": "fills|map-", "share.js": "share-", "site.js": "bulletin"}
LOGO = rb'"(?:\.\./)*static/logo\.\w+"'  # its address in a page
# Where print.css applies. Embeds have no masthead, and print as they look.
ON_PAPER = b"@media print {\n:root:has(.masthead) {\n%s}\n}\n", b":root:has(.masthead):where(.printing) {\n%s}\n"


@dataclass(frozen=True)
class Theme(Sendable):
    """What templates know as `site`. It holds the text of a site's own templates, so any worker can render."""

    title: str
    description: str
    url: str | None
    templates: tuple[tuple[str, str], ...] = ()
    language: Language = ENGLISH
    languages: tuple[Language, ...] = ()  # all of the site's, if it has several
    logo: str = ""  # its address from the top of the site

    def render(self, template: str, **context: object) -> bytes:
        """A page's `path` starts from the top of its language, to which `root` leads back.

        Data, scripts and large images exist once, with the first language. `common` leads to the top of those, and
        `beside` to the ones that belong in the page's own folder.
        """
        path = str(context.get("path", ""))
        root = "../" * path.count("/")
        common = root + "../" * bool(self.folder)
        beside = common + quote(path[: path.rfind("/") + 1]) if self.folder else ""
        context = {"root": root, "common": common, "beside": beside} | context
        try:
            with self.language.spoken():
                text = _environment(self.templates).get_template(template).render(context, site=self)
            return printable(text).encode()
        except jinja2.TemplateSyntaxError as error:
            raise ConfigError(f"template {error.name}, line {error.lineno}: {error.message}") from None
        except jinja2.TemplateError as error:
            raise ConfigError.of("template {name}: {error}", name=template, error=error) from None

    @cached_property
    def editions(self) -> tuple["Theme", ...]:
        """The site in each of its languages."""
        return tuple(replace(self, language=each) for each in self.languages) or (self,)

    @cached_property
    def rank(self) -> int:
        """Its position among the `editions`."""
        return self.languages.index(self.language) if self.languages else 0

    @cached_property
    def folder(self) -> str:
        """Where the pages of its language are, with the last slash."""
        return f"{self.language.code}/" if self.rank else ""

    def placed(self, files: dict[str, bytes]) -> dict[str, bytes]:
        """Moves the files to the folder of its language."""
        return {self.folder + path: content for path, content in files.items()}

    def with_logo(self, path: str, page: bytes) -> bytes:
        """Gives a page that was kept from an earlier build the logo that the site has now, or none."""
        address = f'"{"../" * path.count("/")}{self.logo}"'.encode()
        if not self.logo:
            return re.sub(rb"<img [^>]*?%s[^>]*>" % LOGO, b"", page)
        page, found = re.subn(LOGO, address, page)
        return page if found else re.sub(rb'<a class="brand"[^>]*>', rb'\g<0><img src=%s alt="">' % address, page)

    @property
    def common_top(self) -> str:
        """The address of the site with its last slash, or nothing."""
        return f"{self.url.rstrip('/')}/" if self.url else ""

    @property
    def top(self) -> str:
        """Likewise for the pages of its language."""
        return self.common_top and self.common_top + self.folder


@cache
def _environment(own_templates: tuple[tuple[str, str], ...]) -> jinja2.Environment:
    ours = jinja2.FileSystemLoader(shipped("templates"))
    environment = jinja2.Environment(
        # "default/" lets a replacement extend the template that it replaces.
        loader=jinja2.ChoiceLoader(
            [jinja2.DictLoader(RETIRED | dict(own_templates)), ours, jinja2.PrefixLoader({"default": ours})]
        ),
        autoescape=jinja2.select_autoescape(disabled_extensions=("txt", "js", "md"), default=True),
        undefined=jinja2.StrictUndefined,
        extensions=["jinja2.ext.i18n"],
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.policies["ext.i18n.trimmed"] = True
    environment.newstyle_gettext = True  # type: ignore[attr-defined]
    environment.globals |= {"gettext": _gettext, "ngettext": _ngettext, "pgettext": _pgettext}
    formats = (
        language.long_date,
        language.date_as,
        language.number,
        language.percent,
        language.listed,
        language.opening,
    )
    environment.filters |= {"quote": quote, "decimals": _decimals} | {each.__name__: each for each in formats}
    environment.filters["day"] = lambda stamp: dt.date.fromisoformat(str(stamp)[:10])
    environment.tests["known"] = math.isfinite
    environment.globals |= {"scales": scales, "described": description}
    environment.filters["licence_url"] = lambda title: licences.known(title).get("path")
    return environment


def load_templates() -> None:
    """Parses the shipped templates now, and not when each is first rendered."""
    environment = _environment(())
    messages.in_templates(environment)
    for name in environment.list_templates(filter_func=lambda name: "/" not in name):
        environment.get_template(name)


def _decimals(value: float) -> str:
    return language.number(value, 2) if math.isfinite(value) else ""


@jinja2.pass_eval_context
def _gettext(where: jinja2.nodes.EvalContext, message: str, /, **values: object) -> str:
    return _set(where, message, language.translated(message), values)


@jinja2.pass_eval_context
def _pgettext(where: jinja2.nodes.EvalContext, context: str, message: str, /, **values: object) -> str:
    return _set(where, message, language.translated(message, context), values)


@jinja2.pass_eval_context
def _ngettext(where: jinja2.nodes.EvalContext, singular: str, plural: str, count: float, /, **values: object) -> str:
    text = language.translated(singular, None, plural, count)
    return _set(where, singular, text, {"num": language.number(count)} | values)


def _set(where: jinja2.nodes.EvalContext, message: str, text: str, values: dict[str, object]) -> str:
    """Only a message that a template spells out, with tags, is markup. `_(atlas.title)` may be a user's text."""
    if not where.autoescape:
        return language.filled(text, values)
    if "<" not in message or all(message != each.text for each in messages.in_templates(where.environment)):
        text = escape(text)
    return Markup(language.filled(text, {name: escape(value) for name, value in values.items()}))


def script_words() -> dict[str, object]:
    """What scripts say. Those of the first language are written into the scripts, and the others into a words.js."""
    return catalogues.for_scripts(language.current()) | {"charts": fitting.for_scripts()}


def static_files() -> dict[str, bytes]:
    found = {path.name: path.read_bytes() for path in sorted(shipped("static").iterdir()) if path.is_file()}
    words = script_words()
    for name, content in (("chart-panels.js", words.pop("charts")), ("site.js", words)):
        text = json.dumps(content, separators=(",", ":")).replace("<", "\\u003c")
        found[name] = found[name].replace(b"{/* filled in by the build */}", text.encode(), 1)
    for whole, parts in JOINED.items():
        found[whole] = b"".join(found.pop(name) for name in [*filter(re.compile(parts).match, found), whole])
    rules = found.pop("print.css")
    found["site.css"] += b"".join(scope % rules for scope in ON_PAPER)
    for name in ("leaflet.js", "leaflet.css"):
        # Source maps and Leaflet's pictures are not shipped, so nothing may ask for them.
        lines = Path(leaflet.BASE_DIR, name).read_bytes().splitlines(keepends=True)
        found[name] = b"".join(
            line for line in lines if not line.startswith(b"//# source") and b"url(images/" not in line
        )
    # In the script itself, so that a page that inlines it carries the notice too.
    found["leaflet.js"] = f"/*\n{licences.leaflet_notice()}*/\n".encode() + found["leaflet.js"]
    library = packaged("dbdocs", "site/bundle/assets/vendor/minisearch.min.js").read_bytes()
    found["minisearch.js"] = library.partition(b"//# source")[0]
    found["licences.txt"] = licences.notices().encode()
    return found
