{{- if .Values.serviceMonitor.enabled }}
{{- $metadata := include "sidestream.metadata" (list . "metrics" "metrics") | fromYaml }}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- mergeOverwrite $metadata (dict "labels" .Values.serviceMonitor.labels) | toYaml | nindent 2 }}
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: sidestream
      app.kubernetes.io/instance: {{ quote .Release.Name }}
  endpoints:
    {{- range list "http" "sidecar-http" }}
    - port: {{ . }}
      path: /metrics
      interval: {{ quote $.Values.serviceMonitor.interval }}
    {{- end }}
{{- end }}
