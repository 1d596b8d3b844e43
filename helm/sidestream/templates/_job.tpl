{{/* The job's operators as a JSON list. Each is merged with operatorDefaults and with its entry under operators. */}}
{{- define "sidestream.operators" -}}
{{- $operators := list -}}
{{- range .Values.job.operators -}}
  {{- $operator := mergeOverwrite (deepCopy $.Values.operatorDefaults) (deepCopy .) (get $.Values.operators .name | default dict | deepCopy) -}}
  {{- $_ := set $operator "suffix" (printf "op-%s" .name) -}}
  {{- $_ := set $operator "autoscaled" (and $operator.autoscaling.enabled (hasKey . "group") (not .bounded)) -}}
  {{- $operators = append $operators $operator -}}
{{- end -}}
{{- toJson $operators -}}
{{- end -}}

{{/* Empty if no operator reads a cached file or a broadcast variable. */}}
{{- define "sidestream.needsNodeCache" -}}
{{- range .Values.job.operators }}{{ if .usesArtifacts }}true{{ end }}{{ end -}}
{{- end -}}

{{- define "sidestream.brokers" -}}
{{- if .Values.devKafka.enabled -}}
{{ include "sidestream.host" (list . "kafka") }}:9092
{{- else -}}
{{ .Values.kafka.brokers | join "," | nospace }}
{{- end -}}
{{- end -}}

{{- define "sidestream.hasOauthSecret" -}}
{{- if and (eq .Values.kafka.sasl.mechanism "oauthbearer") .Values.kafka.sasl.existingSecret }}true{{ end -}}
{{- end -}}

{{/*
The release's id. It is the same whenever the image, the job and the variables are the same, so submit can recognize a
rollback as a release that has run before.
*/}}
{{- define "sidestream.releaseId" -}}
{{- list .Values.image.repository .Values.image.tag .Values.job .Values.env .Values.jobEnv .Values.jobEnvFrom | toJson | sha256sum | trunc 12 -}}
{{- end -}}

{{/* The settings file that all of Sidestream's containers read. */}}
{{- define "sidestream.settings" -}}
{{- $kafka := .Values.kafka -}}
{{- $tls := dict "enabled" $kafka.tls.enabled -}}
{{- if $kafka.tls.ca.existingSecret -}}
  {{- $_ := set $tls "caFile" "/etc/sidestream/ca/ca.crt" -}}
{{- end -}}
{{- if $kafka.tls.client.existingSecret -}}
  {{- $_ := set $tls "certFile" "/etc/sidestream/client/tls.crt" -}}
  {{- $_ := set $tls "keyFile" "/etc/sidestream/client/tls.key" -}}
{{- end -}}
{{- $sasl := pick $kafka.sasl "mechanism" -}}
{{- with $kafka.sasl.tokenProvider }}{{ $_ := set $sasl "tokenProvider" . }}{{ end -}}
{{- $connection := dict "brokers" (include "sidestream.brokers" . | splitList ",") "tls" $tls "sasl" $sasl -}}
{{- mergeOverwrite (deepCopy .Values.settings) (dict "jobName" .Values.job.name "kafka" $connection) | toPrettyJson -}}
{{- end -}}

{{/* The token that is already in the cluster, or else a new one. Takes (list $ "the Secret's suffix" "key"). */}}
{{- define "sidestream.keptToken" -}}
{{- $secret := lookup "v1" "Secret" (first .).Release.Namespace (include "sidestream.name" (slice . 0 2)) -}}
{{- dig "data" (last .) "" $secret | b64dec | default (randAlphaNum 48) -}}
{{- end -}}

{{/* The node cache's token. It is saved in .Values so that every template gets the same token. */}}
{{- define "sidestream.token" -}}
{{- $token := .Values.nodeCache.token -}}
{{- if not $token.made -}}
  {{- $_ := set $token "made" (include "sidestream.keptToken" (list . "node-cache" $token.key)) -}}
{{- end -}}
{{- $token.made -}}
{{- end -}}

{{/*
One of the groups of values in files/added-values.yaml, as JSON, with a default for whatever is not set. Takes
(list $ "group").
*/}}
{{- define "sidestream.addedValues" -}}
{{- $given := get (first .).Values (last .) | default dict -}}
{{- $defaults := get ((first .).Files.Get "files/added-values.yaml" | fromYaml) (last .) -}}
{{- /* If Helm has filled the group in, a label or a limit that is missing was removed on purpose. */ -}}
{{- if eq (len $given) (len $defaults) }}{{ $defaults = omit $defaults "labels" "alertLabels" "resources" }}{{ end -}}
{{- mergeOverwrite $defaults (deepCopy $given) | toJson -}}
{{- end -}}

{{/* The PromQL label matchers that find this release's series. Object names hold nothing that a pattern would read. */}}
{{- define "sidestream.metricsSelector" -}}
{{- $services := list (include "sidestream.name" (list . "node-cache")) -}}
{{- range include "sidestream.operators" . | fromJsonArray -}}
  {{- $services = append $services (include "sidestream.name" (list $ .suffix)) -}}
{{- end -}}
{{- .Values.metricsSelector | default (printf "namespace=%q,service=~%q" .Release.Namespace (join "|" $services)) | trim | trimSuffix "," -}}
{{- end -}}
