{{- $values := include "sidestream.addedValues" (list . "grafanaDashboard") | fromJson }}
{{- if $values.enabled }}
{{- $own := include "sidestream.metricsSelector" . }}
{{- $source := dict "type" "prometheus" "uid" "${datasource}" }}
{{- $panels := list }}
{{- range $index, $panel := .Files.Get "files/dashboard-panels.yaml" | fromYamlArray }}
  {{- $targets := list }}
  {{- range $legend, $query := .queries }}
    {{- $id := printf "%c" (add 65 (len $targets)) }}
    {{- $targets = append $targets (dict "refId" $id "datasource" $source "expr" (replace "OWN" $own $query) "legendFormat" $legend) }}
  {{- end }}
  {{- $place := dict "w" 12 "h" 8 "x" (mul 12 (mod $index 2)) "y" (mul 8 (div $index 2)) }}
  {{- $fields := dict "defaults" (dict "unit" .unit "min" 0) "overrides" list }}
  {{- $drawn := dict "id" (add1 $index) "type" "timeseries" "datasource" $source "gridPos" $place "fieldConfig" $fields "targets" $targets }}
  {{- $panels = append $panels (merge $drawn (pick . "title" "description")) }}
{{- end }}
{{- /* The sidecar keeps the dashboards of all namespaces in one folder, so the id and the file's name must be unique. */}}
{{- $uid := printf "sidestream-%s" (printf "%s/%s" .Release.Namespace .Release.Name | sha256sum | trunc 12) }}
{{- $picker := dict "name" "datasource" "label" "Data source" "type" "datasource" "query" "prometheus" }}
{{- $dashboard := dict "uid" $uid "title" (printf "Sidestream: %s (%s)" .Values.job.name .Release.Namespace) "tags" (list "sidestream") "schemaVersion" 39 "refresh" "30s" "graphTooltip" 1 "time" (dict "from" "now-3h" "to" "now") "templating" (dict "list" (list $picker)) "panels" $panels }}
{{- $metadata := include "sidestream.metadata" (list . "dashboard" "dashboard") | fromYaml }}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- mergeOverwrite $metadata (pick $values "labels" "annotations") | toYaml | nindent 2 }}
data:
  {{ $uid }}.json: |
    {{- toPrettyJson $dashboard | nindent 4 }}
{{- end }}
