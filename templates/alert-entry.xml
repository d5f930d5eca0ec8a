{# The `entry` of a feed for the start of an alert. #}
<entry>
<id>{{ entry.id }}</id>
<title>{{ entry.card.named }}. {{ _("Alert: %(place)s", place=entry.name) }}</title>
<updated>{{ entry.updated }}</updated>
<link href="{{ top }}{{ entry.card.id }}/index.html?date={{ entry.date }}&amp;place={{ entry.territory|quote("") }}"/>
<content type="text">{{ _("%(label)s: %(value)s", label=entry.name, value=entry.sentence) }}.</content>
</entry>
