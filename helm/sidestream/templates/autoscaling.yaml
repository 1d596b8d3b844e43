{{- $kafka := .Values.kafka }}
{{- $secrets := list }}
{{- with $kafka.sasl }}
  {{- if .existingSecret }}
    {{- $secrets = append $secrets (dict "parameter" "username" "name" .existingSecret "key" .usernameKey) }}
    {{- $secrets = append $secrets (dict "parameter" "password" "name" .existingSecret "key" .passwordKey) }}
  {{- end }}
{{- end }}
{{- with $kafka.tls.ca }}
  {{- if .existingSecret }}
    {{- $secrets = append $secrets (dict "parameter" "ca" "name" .existingSecret "key" .key) }}
  {{- end }}
{{- end }}
{{- with $kafka.tls.client }}
  {{- if .existingSecret }}
    {{- $secrets = append $secrets (dict "parameter" "cert" "name" .existingSecret "key" .certKey) }}
    {{- $secrets = append $secrets (dict "parameter" "key" "name" .existingSecret "key" .keyKey) }}
  {{- end }}
  {{- if .passwordKey }}
    {{- $secrets = append $secrets (dict "parameter" "keyPassword" "name" .existingSecret "key" .passwordKey) }}
  {{- end }}
{{- end }}

{{- $scalesAny := false }}
{{- range include "sidestream.operators" . | fromJsonArray }}
{{- if .autoscaled }}
{{- $scalesAny = true }}
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  {{- include "sidestream.metadata" (list $ .suffix "operator" .name) | nindent 2 }}
spec:
  scaleTargetRef:
    name: {{ include "sidestream.name" (list $ .suffix) }}
  minReplicaCount: {{ int .autoscaling.minReplicas }}
  maxReplicaCount: {{ min .autoscaling.maxReplicas (.parallelism | default .autoscaling.maxReplicas) }}
  triggers:
    - type: kafka
      metadata:
        bootstrapServers: {{ include "sidestream.brokers" $ | quote }}
        consumerGroup: {{ quote .group }}
        topic: {{ quote .inputTopic }}
        lagThreshold: {{ int .autoscaling.lagThreshold | quote }}
        offsetResetPolicy: earliest
        # The oldest Kafka that Sidestream runs on. KEDA's default is older than Kafka 4 supports.
        version: "2.3.0"
        tls: {{ ternary "enable" "disable" $kafka.tls.enabled }}
        {{- with get (dict "plain" "plaintext" "scram-sha-256" "scram_sha256" "scram-sha-512" "scram_sha512") $kafka.sasl.mechanism }}
        sasl: {{ . }}
        {{- end }}
      {{- if $secrets }}
      authenticationRef:
        name: {{ include "sidestream.name" (list $ "kafka") }}
      {{- end }}
{{- end }}
{{- end }}
{{- if and $scalesAny $secrets }}
---
apiVersion: keda.sh/v1alpha1
kind: TriggerAuthentication
metadata:
  {{- include "sidestream.metadata" (list . "kafka" "autoscaling") | nindent 2 }}
spec:
  secretTargetRef:
    {{- toYaml $secrets | nindent 4 }}
{{- end }}
