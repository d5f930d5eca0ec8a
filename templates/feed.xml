<?xml version="1.0" encoding="utf-8"?>
{% set top = site.top %}
<feed xmlns="http://www.w3.org/2005/Atom">
<id>{{ feed_id }}</id>
<title>{{ site.title }}: changes of trend</title>
<updated>{{ entries[0].updated if entries else built }}</updated>
<author><name>{{ site.title }}</name></author>
<link rel="self" href="{{ top }}feed.xml"/>
<link href="{{ top }}index.html"/>
{% for entry in entries %}
<entry>
<id>{{ entry.id }}</id>
<title>{{ entry.card.title }}: {{ entry.count }} {{ "change" if entry.count == 1 else "changes" }} of trend, with data to {{ entry.date }}</title>
<updated>{{ entry.updated }}</updated>
<link href="{{ top }}{{ entry.card.id }}/index.html?date={{ entry.date }}&amp;layer=trend"/>
<content type="text">Since the estimates for {{ entry.since }}:
{% for name, before, now in entry.changes %}
{{ name }}: {{ now }} (was {{ before }}).
{% endfor %}
{% if entry.count > entry.changes|length %}
And {{ entry.count - entry.changes|length }} more.
{% endif %}
</content>
</entry>
{% endfor %}
</feed>
