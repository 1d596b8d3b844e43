# The defaults of the values that the first chart did not have. "helm upgrade --reuse-values" ignores the new chart's
# values.yaml, so the templates take them from here. values.yaml describes them, and a test keeps the two the same.
prometheusRule:
  enabled: false
  labels: {}
  alertLabels: { severity: warning }
  disabled: []
  lag:
    records: 100000
    for: 10m
  stale:
    maxAgeSeconds: {}
    for: 15m
  refused:
    for: 1m
  misses:
    rise: 0.1
    minLookups: 100
    for: 5m
grafanaDashboard:
  enabled: false
  labels: { grafana_dashboard: "1" }
  annotations: {}
console:
  enabled: false
  resources:
    requests: { cpu: 50m, memory: 128Mi }
    limits: { memory: 1Gi }
  sizeLimit: 10Gi
  readsOrigins: false
  env: {}
  token:
    existingSecret: ""
    key: token
