{{- /* The checks that values.schema.json cannot make, or cannot explain well. This template renders nothing. */ -}}
{{- if not .Values.job.operators }}
  {{- fail "The job is not described. Run \"sidestream plan JOB --helm > values.job.yaml\", and pass that file with --values." }}
{{- end }}
{{- if not (and .Values.image.repository .Values.image.tag) }}
  {{- fail "Set image.repository and image.tag to the image that holds the job." }}
{{- end }}

{{- $kafka := .Values.kafka }}
{{- $usesSasl := ne $kafka.sasl.mechanism "none" }}
{{- if .Values.devKafka.enabled }}
  {{- if or $kafka.brokers $kafka.tls.enabled $usesSasl }}
    {{- fail "devKafka is a broker of its own, with no TLS or SASL. Turn it off, or remove the values under kafka." }}
  {{- end }}
{{- else if not $kafka.brokers }}
  {{- fail "Set kafka.brokers, or try the chart out with devKafka.enabled=true." }}
{{- end }}
{{- $usesOauth := eq $kafka.sasl.mechanism "oauthbearer" }}
{{- if ne $usesOauth (not (empty $kafka.sasl.tokenProvider)) }}
  {{- fail "kafka.sasl.mechanism=oauthbearer and kafka.sasl.tokenProvider go together. Set both, or neither." }}
{{- end }}
{{- if and (not $usesOauth) (ne $usesSasl (not (empty $kafka.sasl.existingSecret))) }}
  {{- fail "kafka.sasl.mechanism and kafka.sasl.existingSecret go together. Set both, or neither." }}
{{- end }}
{{- if and (not $kafka.tls.enabled) (or $kafka.tls.ca.existingSecret $kafka.tls.client.existingSecret) }}
  {{- fail "A TLS Secret is named but kafka.tls.enabled is false. Enable TLS, or remove the Secret's name." }}
{{- end }}
{{- if and $kafka.tls.client.passwordKey (not $kafka.tls.client.existingSecret) }}
  {{- fail "kafka.tls.client.passwordKey needs kafka.tls.client.existingSecret." }}
{{- end }}

{{- $owned := list "jobName" "nodeCache" "console" "http" "kafka.brokers" "kafka.tls" "kafka.sasl" "cache.dir" "cache.podDir" "cache.quotaBytes" "operator.exitWhenFinished" }}
{{- $secrets := list "origin.headers" "s3.accessKeyId" "s3.secretAccessKey" "s3.sessionToken" "hdfs.delegationToken" "schemaRegistry.password" "schemaRegistry.token" }}
{{- range $group, $value := .Values.settings }}
  {{- $paths := list $group }}
  {{- if kindIs "map" $value }}
    {{- range keys $value }}{{ $paths = append $paths (printf "%s.%s" $group .) }}{{ end }}
  {{- end }}
  {{- range $paths }}
    {{- if has . $secrets }}
      {{- fail (printf "settings.%s is a secret, and would go into a ConfigMap. Put its variable into a Secret, named by %s." . (ternary "jobEnvFrom" "origins.existingSecret" (hasPrefix "schemaRegistry" .))) }}
    {{- end }}
    {{- if has . $owned }}
      {{- fail (printf "settings.%s is for the chart to set. Remove it; the chart's own values are described in its values.yaml." .) }}
    {{- end }}
  {{- end }}
{{- end }}

{{- $names := list }}
{{- range include "sidestream.operators" . | fromJsonArray }}
  {{- $names = append $names .name }}
  {{- $least := ternary .autoscaling.minReplicas .replicas .autoscaled | int }}
  {{- if and .customSource (gt $least 1) }}
    {{- fail (printf "The operator %q is a custom source, and each of %d replicas would produce all of its values. Give it one." .name $least) }}
  {{- end }}
  {{- if and .parallelism (gt $least (int .parallelism)) }}
    {{- fail (printf "The operator %q has a parallelism of %d, so some of %d replicas would stay idle. Ask for fewer, or raise it with setParallelism()." .name (int .parallelism) $least) }}
  {{- end }}
  {{- if and .autoscaled $usesOauth }}
    {{- fail (printf "The operator %q is autoscaled, but KEDA cannot run kafka.sasl.tokenProvider. Turn autoscaling off, and write a ScaledObject of your own." .name) }}
  {{- end }}
  {{- if and .autoscaled (gt $least (int .autoscaling.maxReplicas)) }}
    {{- fail (printf "For the operator %q, autoscaling.minReplicas is above autoscaling.maxReplicas." .name) }}
  {{- end }}
{{- end }}
{{- range $name, $_ := .Values.operators }}
  {{- if not (has $name $names) }}
    {{- fail (printf "operators.%s is set, but no operator has that name. This job has: %s." $name (join ", " $names)) }}
  {{- end }}
{{- end }}
