{{- $console := include "sidestream.addedValues" (list . "console") | fromJson }}
{{- if $console.enabled }}
{{- $selector := include "sidestream.selector" (list . "console") }}
{{- $metadata := include "sidestream.metadata" (list . "console" "console") }}
{{- $podMetadata := include "sidestream.podMetadata" (dict "root" . "selector" $selector "checksums" (list "settings")) | fromYaml }}
{{- if not $console.token.existingSecret }}
{{- $token := include "sidestream.keptToken" (list . "console" $console.token.key) }}
{{- $_ := set $podMetadata.annotations "checksum/token" (sha256sum $token) }}
apiVersion: v1
kind: Secret
metadata:
  {{- $metadata | nindent 2 }}
data:
  {{ quote $console.token.key }}: {{ b64enc $token | quote }}
{{- end }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- $metadata | nindent 2 }}
spec:
  replicas: 1
  selector:
    matchLabels:
      {{- $selector | nindent 6 }}
  template:
    metadata:
      {{- toYaml $podMetadata | nindent 6 }}
    spec:
      {{- include "sidestream.podBasics" . | nindent 6 }}
      {{- include "sidestream.defaultPlacement" . | indent 6 }}
      {{- $account := ternary (list . .Values.origins.serviceAccount "origins") (list . .Values.serviceAccount "operators") $console.readsOrigins }}
      serviceAccountName: {{ include "sidestream.accountName" $account }}
      containers:
        - name: console
          {{- include "sidestream.containerBasics" . | nindent 10 }}
          args:
            - console
            - {{ .Values.job.name | quote }}
            - --console-listen=:7420
            - --http-listen=:7411
            - --cache-dir=/var/cache/sidestream
            - --cache-quota-bytes={{ mulf (include "sidestream.bytes" $console.sizeLimit) 0.8 | int64 }}
          env:
            {{- include "sidestream.env" (list . $console.env) | nindent 12 }}
            {{- $secret := $console.token.existingSecret | default (include "sidestream.name" (list . "console")) }}
            {{- include "sidestream.secretVariable" (list "SIDESTREAM_CONSOLE_TOKEN" $secret $console.token.key) | nindent 12 }}
          {{- if and $console.readsOrigins .Values.origins.existingSecret }}
          envFrom:
            - secretRef: { name: {{ quote .Values.origins.existingSecret }} }
          {{- end }}
          ports:
            - { name: console, containerPort: 7420 }
            - { name: http, containerPort: 7411 }
          {{- include "sidestream.readinessProbe" . | nindent 10 }}
          {{- include "sidestream.livenessProbe" (list . "http") | nindent 10 }}
          resources: {{ toJson $console.resources }}
          volumeMounts:
            {{- include "sidestream.mounts" . | nindent 12 }}
            - { name: cache, mountPath: /var/cache/sidestream }
      volumes:
        {{- include "sidestream.volumes" . | nindent 8 }}
        - name: cache
          emptyDir:
            sizeLimit: {{ quote $console.sizeLimit }}
---
apiVersion: v1
kind: Service
metadata:
  {{- $metadata | nindent 2 }}
spec:
  # So that the test can ask the console why it is not ready.
  publishNotReadyAddresses: true
  selector:
    {{- $selector | nindent 4 }}
  ports:
    - { name: console, port: 7420 }
    - { name: http, port: 7411 }
{{- end }}
