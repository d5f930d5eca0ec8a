"""Templates and static files: ours, Leaflet's, and a site's own replacements."""

import math
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from urllib.parse import quote

import jinja2
from xstatic.pkg import leaflet

from sitegen.errors import ConfigError
from sitegen.publish import scales
from sitegen.resources import shipped
from sitegen.wording import long_date


@dataclass(frozen=True)
class Theme:
    """What templates know as `site`. It holds the text of a site's own templates, so any worker can render."""

    title: str
    description: str
    url: str | None
    templates: tuple[tuple[str, str], ...] = ()

    def render(self, template: str, **context: object) -> bytes:
        try:
            return _environment(self.templates).get_template(template).render(context, site=self).encode()
        except jinja2.TemplateSyntaxError as error:
            raise ConfigError(f"template {error.name}, line {error.lineno}: {error.message}") from None
        except jinja2.TemplateError as error:
            raise ConfigError(f"template {template}: {error}") from None

    @property
    def top(self) -> str:
        """The address of the site with its last slash, or nothing."""
        return f"{self.url.rstrip('/')}/" if self.url else ""


@cache
def _environment(own_templates: tuple[tuple[str, str], ...]) -> jinja2.Environment:
    ours = jinja2.FileSystemLoader(shipped("templates"))
    environment = jinja2.Environment(
        # "default/" lets a replacement extend the template that it replaces.
        loader=jinja2.ChoiceLoader(
            [jinja2.DictLoader(dict(own_templates)), ours, jinja2.PrefixLoader({"default": ours})]
        ),
        autoescape=jinja2.select_autoescape(disabled_extensions=("txt", "js", "md"), default=True),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters |= {"long_date": long_date, "quote": quote, "decimals": _decimals}
    environment.tests["known"] = math.isfinite
    environment.globals["scales"] = scales
    return environment


def _decimals(value: float) -> str:
    return f"{value:.2f}" if math.isfinite(value) else ""


def static_files() -> dict[str, bytes]:
    found = {path.name: path.read_bytes() for path in sorted(shipped("static").iterdir()) if path.is_file()}
    for name in ("leaflet.js", "leaflet.css"):
        # Source maps and Leaflet's pictures are not shipped, so nothing may ask for them.
        lines = Path(leaflet.BASE_DIR, name).read_bytes().splitlines(keepends=True)
        found[name] = b"".join(
            line for line in lines if not line.startswith(b"//# source") and b"url(images/" not in line
        )
    return found
