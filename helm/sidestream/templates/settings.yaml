apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "sidestream.metadata" (list . "settings" "settings") | nindent 2 }}
data:
  settings.json: |
    {{- include "sidestream.settings" . | nindent 4 }}
