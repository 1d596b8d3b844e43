{{/*
An object's name, from (list $ "suffix"). It suits a Service, the strictest kind, and leaves room for the prefix that
KEDA adds. A digest stands in for what it cannot keep, so that names stay apart.
*/}}
{{- define "sidestream.name" -}}
{{- $wanted := printf "%s-%s" (first .).Release.Name (last .) -}}
{{- if regexMatch "^[a-z][a-z0-9-]{0,51}$" $wanted -}}
{{- $wanted -}}
{{- else -}}
{{- $release := regexReplaceAll "^([^a-z])" ((first .).Release.Name | replace "." "-") "s${1}" | trunc 20 | trimAll "-" -}}
{{- printf "%s-%s-%s" $release (last . | trunc 22 | trimAll "-") (sha256sum $wanted | trunc 8) -}}
{{- end -}}
{{- end -}}

{{/* The address of one of the release's Services, from (list $ "suffix"). It also resolves in other namespaces. */}}
{{- define "sidestream.host" -}}
{{ include "sidestream.name" . }}.{{ (first .).Release.Namespace }}.svc
{{- end -}}

{{/* From (list $ "component"), or (list $ "operator" "its name"). */}}
{{- define "sidestream.selector" -}}
app.kubernetes.io/name: sidestream
app.kubernetes.io/instance: {{ (first .).Release.Name | quote }}
app.kubernetes.io/component: {{ index . 1 }}
{{- if eq (len .) 3 }}
sidestream/operator: {{ last . | quote }}
{{- end }}
{{- end -}}

{{- define "sidestream.labels" -}}
{{ include "sidestream.selector" . }}
app.kubernetes.io/managed-by: {{ (first .).Release.Service }}
helm.sh/chart: {{ printf "sidestream-%s" (first .).Chart.Version | replace "+" "_" | trunc 63 | quote }}
{{- end -}}

{{/* From (list $ "suffix" "component"), with an operator's name after it if there is one. */}}
{{- define "sidestream.metadata" -}}
name: {{ include "sidestream.name" (slice . 0 2) }}
namespace: {{ (first .).Release.Namespace | quote }}
labels:
  {{- include "sidestream.labels" (prepend (slice . 2) (first .)) | nindent 2 }}
{{- end -}}

{{/* From (list $ account "suffix"). */}}
{{- define "sidestream.accountName" -}}
{{- $account := index . 1 -}}
{{- $account.name | default (ternary (include "sidestream.name" (list (first .) (last .))) "default" $account.create) | quote -}}
{{- end -}}
