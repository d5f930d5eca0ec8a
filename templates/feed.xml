<?xml version="1.0" encoding="utf-8"?>
{% set top = site.top %}
<feed xmlns="http://www.w3.org/2005/Atom" xml:lang="{{ site.language.code }}">
<id>{{ feed_id }}</id>
<title>{{ _("%(title)s: changes of trend or level", title=site.title) }}</title>
<updated>{{ (standing + alerts + entries)|map(attribute="updated")|max|default(built) }}</updated>
<author><name>{{ site.title }}</name></author>
<link rel="self" href="{{ top }}feed.xml"/>
<link href="{{ top }}index.html"/>
{% for entry in standing %}
<entry>
<id>{{ entry.id }}</id>
<title>{{ entry.card.summary.finding }}</title>
<updated>{{ entry.updated }}</updated>
<link href="{{ top }}{{ entry.card.id }}/index.html"/>
<content type="text">{{ entry.card.named }}. {{ entry.card.summary.finding }} {{ entry.card.summary.outbreak.r }} {{ entry.card.summary.unfinished }}</content>
</entry>
{% endfor %}
{% for entry in alerts %}
{% include "alert-entry.xml" %}
{% endfor %}
{% for entry in entries %}
<entry>
<id>{{ entry.id }}</id>
<title>{{ ngettext("%(title)s: %(num)s change of trend or level, with data to %(date)s", "%(title)s: %(num)s changes of trend or level, with data to %(date)s", entry.count, title=entry.card.named, date=entry.date|day|long_date) }}</title>
<updated>{{ entry.updated }}</updated>
<link href="{{ top }}{{ entry.card.id }}/index.html?date={{ entry.date }}&amp;layer=trend"/>
<content type="text">{{ _("Since the estimates for %(date)s:", date=entry.since|day|long_date) }}
{% for line in entry.lines %}
{{ line }}
{% endfor %}
{% if entry.count > entry.lines|length %}
{{ ngettext("And %(num)s more.", "And %(num)s more.", entry.count - entry.lines|length) }}
{% endif %}
</content>
</entry>
{% endfor %}
</feed>
