{{- $rule := include "sidestream.addedValues" (list . "prometheusRule") | fromJson }}
{{- if $rule.enabled }}
{{- $metadata := include "sidestream.metadata" (list . "alerts" "metrics") | fromYaml }}
{{- $labels := merge (dict "namespace" .Release.Namespace "sidestream_job" .Values.job.name) $rule.alertLabels }}
{{- $names := list }}
{{- $rules := list }}
{{- range include "sidestream.alerts" (dict "root" . "rule" $rule) | fromYamlArray }}
  {{- $names = append $names .alert }}
  {{- if and .when (not (has .alert $rule.disabled)) }}
    {{- $annotations := dict "summary" (.summary | replace "[[" "{{" | replace "]]" "}}") }}
    {{- $rules = append $rules (dict "alert" .alert "expr" (join "\nor " .when) "for" .for "labels" $labels "annotations" $annotations) }}
  {{- end }}
{{- end }}
{{- range $rule.disabled }}
  {{- if not (has . $names) }}
    {{- fail (printf "prometheusRule.disabled names %q, but the alerts are: %s." . (join ", " $names)) }}
  {{- end }}
{{- end }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- mergeOverwrite $metadata (dict "labels" $rule.labels) | toYaml | nindent 2 }}
spec:
  groups:
    - name: {{ printf "sidestream.%s" .Values.job.name | quote }}
      rules:
        {{- toYaml $rules | nindent 8 }}
{{- end }}
