{# Where the weights come from. #}
{% if model.get("credits") %}
/* Pass these credits on with the weights.
{% for credit in model.credits %}
{{ credit | c_comment }}
{% endfor %}
*/
{% endif %}
#define {{ NAME }}_HARNESS_VERSION {{ model.get("version", "") | c_string }}
#define {{ NAME }}_MODEL_HASH {{ model.get("model_hash", "") | c_string }}
