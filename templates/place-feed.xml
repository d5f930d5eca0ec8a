<?xml version="1.0" encoding="utf-8"?>
{% set top = site.top or root %}
<feed xmlns="http://www.w3.org/2005/Atom" xml:lang="{{ site.language.code }}">
<id>{{ feed_id }}</id>
<title>{{ _("%(title)s: changes of trend or level", title=locality.name) }}</title>
{% if said|map("first")|rejectattr("state", "eq", "archive")|list == [] %}
<subtitle>{{ _("Archive.") }} {{ _("This site has no current data for this place.") }}</subtitle>
{% endif %}
<updated>{{ (alerts + entries)|map(attribute="updated")|max if alerts or entries else said|map("last")|map(attribute="date")|max ~ "T00:00:00Z" }}</updated>
<author><name>{{ site.title }}</name></author>
<link rel="self" href="{{ top }}{{ folder }}/feed.xml"/>
<link href="{{ top }}{{ folder }}/index.html"/>
{% for entry in alerts %}
{% include "alert-entry.xml" %}
{% endfor %}
{% for entry in entries %}
<entry>
<id>{{ entry.id }}</id>
<title>{{ entry.card.named }}. {{ entry.line }}</title>
<updated>{{ entry.updated }}</updated>
<link href="{{ top }}{{ folder }}/index.html"/>
<content type="text">{{ _("Since the estimates for %(date)s:", date=entry.since|day|long_date) }} {{ entry.line }}</content>
</entry>
{% endfor %}
</feed>
