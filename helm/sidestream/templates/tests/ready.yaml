{{- $hosts := list }}
{{- range include "sidestream.operators" . | fromJsonArray }}
  {{- if or .autoscaled .replicas }}
    {{- $hosts = append $hosts (include "sidestream.host" (list $ .suffix)) }}
  {{- end }}
{{- end }}
{{- $placement := include "sidestream.defaultPlacement" . }}
{{- if include "sidestream.needsNodeCache" . }}
  {{- $hosts = append $hosts (include "sidestream.host" (list . "node-cache")) }}
  {{- $placement = include "sidestream.nodeCachePlacement" . }}
{{- end }}
{{- if (.Values.console).enabled }}
  {{- $hosts = append $hosts (include "sidestream.host" (list . "console")) }}
{{- end }}
{{- $metadata := include "sidestream.podMetadata" (dict "root" . "selector" (include "sidestream.labels" (list . "test"))) | fromYaml }}
{{- $hook := dict "helm.sh/hook" "test" "helm.sh/hook-delete-policy" "before-hook-creation" }}
{{- /*
An uninstall leaves hooks behind, so delete the pod after the test. That needs Helm 4.1: earlier versions would delete
it before "helm test --logs" had read its log.
*/}}
{{- if semverCompare ">=4.1.0-0" .Capabilities.HelmVersion.Version }}
  {{- $_ := set $hook "helm.sh/hook-delete-policy" "before-hook-creation,hook-succeeded,hook-failed" }}
{{- end }}
apiVersion: v1
kind: Pod
metadata:
  name: {{ include "sidestream.name" (list . "test") }}
  namespace: {{ quote .Release.Namespace }}
  {{- mergeOverwrite $metadata (dict "annotations" $hook) | toYaml | nindent 2 }}
spec:
  {{- include "sidestream.podBasics" . | nindent 2 }}
  {{- $placement | indent 2 }}
  restartPolicy: Never
  containers:
    - name: test
      {{- include "sidestream.containerBasics" . | nindent 6 }}
      command:
        - node
        - --input-type=module
        - --eval
        - {{ include "sidestream.literal" (.Files.Get "files/check-ready.mjs") }}
      args:
        {{- range $hosts }}
        - http://{{ . }}:7411/readyz
        {{- else }} []
        {{- end }}
      resources: {{ toJson .Values.sidecar.resources }}
