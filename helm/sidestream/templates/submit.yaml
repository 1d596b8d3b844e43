{{- define "sidestream.submitSpec" -}}
backoffLimit: {{ int .Values.submit.backoffLimit }}
# Two submits at once could both write a bounded source.
podReplacementPolicy: Failed
template:
  metadata:
    {{- $selector := include "sidestream.selector" (list . "submit") }}
    {{- include "sidestream.podMetadata" (dict "root" . "selector" $selector "checksums" (list "settings")) | nindent 4 }}
  spec:
    {{- include "sidestream.podBasics" . | nindent 4 }}
    {{- include "sidestream.defaultPlacement" . | indent 4 }}
    serviceAccountName: {{ include "sidestream.accountName" (list . .Values.origins.serviceAccount "origins") }}
    restartPolicy: Never
    containers:
      - name: submit
        {{- include "sidestream.containerBasics" . | nindent 8 }}
        args:
          - submit
          - {{ include "sidestream.literal" (.Values.job.file | default "") }}
          - --cache-dir=/var/cache/sidestream
          {{- if .Values.submit.rerun }}
          - --rerun
          {{- end }}
          {{- if .Values.submit.discardUnread }}
          - --discard-unread
          {{- end }}
        env:
          {{- include "sidestream.env" (list . .Values.jobEnv) | nindent 10 }}
        {{- if or .Values.jobEnvFrom .Values.origins.existingSecret }}
        envFrom:
          {{- range .Values.jobEnvFrom }}
          - {{ toJson . }}
          {{- end }}
          {{- with .Values.origins.existingSecret }}
          - secretRef: { name: {{ quote . }} }
          {{- end }}
        {{- end }}
        resources: {{ toJson .Values.submit.resources }}
        volumeMounts:
          {{- include "sidestream.mounts" . | nindent 10 }}
          - { name: cache, mountPath: /var/cache/sidestream }
    volumes:
      {{- include "sidestream.volumes" . | nindent 6 }}
      - name: cache
        emptyDir:
          sizeLimit: {{ quote .Values.submit.sizeLimit }}
{{- end -}}

{{- /*
Not a hook: a post-install one would wait for operators that wait for it, and a pre-install one would run before its
ConfigMap and devKafka exist. A Job cannot be changed, so each gets a new name. The spec is part of that because tools
that only render the chart are always at revision 1.
*/ -}}
{{- $spec := include "sidestream.submitSpec" . }}
{{- $digest := list .Release.Revision .Values.job $spec | toJson | sha256sum | trunc 8 }}
apiVersion: batch/v1
kind: Job
metadata:
  {{- include "sidestream.metadata" (list . (printf "submit-%s" $digest) "submit") | nindent 2 }}
spec:
  {{- $spec | nindent 2 }}
