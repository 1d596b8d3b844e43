{{/*
Every alert, as a YAML list. Takes (dict "root" $ "rule" the values of prometheusRule). An alert has one expression for
each entry of "when", and none if that is empty. A summary is a template for Prometheus, written with [[ ]] for braces.
*/}}
{{- define "sidestream.alerts" -}}
{{- $rule := .rule -}}
{{- $own := include "sidestream.metricsSelector" .root -}}
{{- $expected := list -}}
{{- $swapping := list -}}
{{- range include "sidestream.operators" .root | fromJsonArray -}}
  {{- if or .autoscaled .replicas }}{{ $expected = append $expected .name }}{{ end -}}
  {{- /* A custom source keeps the versions that it started with, and so does an operator that has finished. */ -}}
  {{- if not (or .customSource .bounded) }}{{ $swapping = append $swapping .name }}{{ end -}}
{{- end -}}
- alert: SidestreamLag
  for: {{ $rule.lag.for }}
  summary: The operator [[ $labels.operator ]] is [[ $value | humanize ]] records behind.
  when:
    # While a partition moves, two pods may report it.
    - >-
      sum by (operator) (max by (operator, partition) (sidestream_lag_records{ {{- $own -}} }))
      > {{ int64 $rule.lag.records }}

# Only running operators report lag, so the worst lag would otherwise raise no alert. This counter always exists.
- alert: SidestreamOperatorAbsent
  for: {{ $rule.lag.for }}
  summary: No pod of the operator [[ $labels.operator ]] is running, or Prometheus does not scrape it.
  when:
    {{- range $expected }}
    - >-
      sum by (operator) (absent(sidestream_errors_total{ {{- $own }},operator="{{ . }}"}))
    {{- end }}

- alert: SidestreamVersionOverdue
  for: {{ $rule.stale.for }}
  summary: The newest version of [[ $labels.artifact ]] in service is [[ $value | humanizeDuration ]] old.
  when:
    {{- range $artifact, $seconds := $rule.stale.maxAgeSeconds }}
    {{- $ages := printf "sidestream_artifact_age_seconds{%s,artifact=%s}" $own (toJson $artifact) }}
    - {{ printf "min by (artifact) (%s) > %d" $ages (int64 $seconds) | toJson }}
    {{- end }}

# A misspelt name would otherwise turn the alert above off without a word.
- alert: SidestreamArtifactAbsent
  for: {{ $rule.stale.for }}
  summary: prometheusRule.stale.maxAgeSeconds names [[ $labels.artifact ]], but no pod has such an artifact in service.
  when:
    {{- range $artifact, $_ := $rule.stale.maxAgeSeconds }}
    - {{ printf "sum by (artifact) (absent(sidestream_artifact_age_seconds{%s,artifact=%s}))" $own (toJson $artifact) | toJson }}
    {{- end }}

- alert: SidestreamVersionBehind
  for: {{ $rule.stale.for }}
  summary: A pod of the operator [[ $labels.operator ]] still uses version [[ $value ]] of [[ $labels.artifact ]], and others have a newer one.
  when:
    {{- if $swapping }}
    # The newest version is that of some minutes ago, so that a source which changes all the time raises no alert.
    - >-
      min by (operator, artifact) (sidestream_artifact_version{ {{- $own }},operator=~"{{ join "|" $swapping }}"})
      < on (artifact) group_left max by (artifact) (sidestream_artifact_version{ {{- $own -}} } offset 2m)
    {{- end }}

- alert: SidestreamArtifactErrors
  for: {{ $rule.stale.for }}
  summary: New versions of [[ $labels.artifact ]] keep failing to be read, fetched or opened. See the logs of the node cache and the sidecars.
  when:
    - >-
      sum by (artifact) (increase(sidestream_artifact_errors_total{ {{- $own -}} }[10m])) > 0

- alert: SidestreamVersionHeldBack
  for: {{ $rule.refused.for }}
  summary: The newest version of [[ $labels.artifact ]] failed its checks. "sidestream artifact list" says why.
  when:
    - >-
      max by (artifact) (sidestream_artifact_held_back{ {{- $own -}} }) > 0

- alert: SidestreamVersionRejected
  for: {{ $rule.refused.for }}
  summary: An operator rejected the newest version of [[ $labels.artifact ]]. "sidestream artifact list" says why.
  when:
    - >-
      max by (artifact) (sidestream_artifact_rejected{ {{- $own -}} }) > 0

{{- $counts := dict }}
{{- range $period, $range := dict "now" "[5m]" "before" "[1d] offset 10m" }}
  {{- $sum := "sum by (operator, table) (increase(sidestream_table_%s_total{%s}%s))" }}
  {{- $misses := printf $sum "misses" $own $range }}
  {{- $all := printf "(%s + %s)" $misses (printf $sum "hits" $own $range) }}
  {{- $_ := set $counts $period (dict "all" $all "share" (printf "%s / %s" $misses $all)) }}
{{- end }}

- alert: SidestreamMissesJumped
  for: {{ $rule.misses.for }}
  summary: In the operator [[ $labels.operator ]], [[ $value | humanizePercentage ]] of the lookups in [[ $labels.table ]] miss, which is far more than before.
  when:
    - >-
      {{ $counts.now.share }}
      > {{ $counts.before.share }} + {{ $rule.misses.rise }}
      and {{ $counts.now.all }} >= {{ int64 $rule.misses.minLookups }}
{{- end -}}
