{# A call of a step or a track. In a marked program, its instructions count for its unit. #}
{% macro call(name, arguments) -%}
{% if units -%}
hs_mark({{ units.index(name) if name in units else 0 }}), HS_APART(hs_{{ name }})({{ arguments }}), hs_mark(0)
{%- else -%}
hs_{{ name }}({{ arguments }})
{%- endif %}
{%- endmacro %}
