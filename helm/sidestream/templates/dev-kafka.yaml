{{- if .Values.devKafka.enabled }}
{{- $selector := include "sidestream.selector" (list . "kafka") }}
{{- $metadata := include "sidestream.metadata" (list . "kafka" "kafka") }}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- $metadata | nindent 2 }}
data:
  server.properties: |
    process.roles=broker,controller
    node.id=1
    controller.quorum.voters=1@127.0.0.1:9093
    controller.listener.names=CONTROLLER
    listeners=PLAINTEXT://:9092,CONTROLLER://127.0.0.1:9093
    advertised.listeners=PLAINTEXT://{{ include "sidestream.brokers" . }}
    listener.security.protocol.map=PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT
    log.dirs=/var/lib/dev-kafka/topics
    group.initial.rebalance.delay.ms=0
    offsets.topic.replication.factor=1
    offsets.topic.num.partitions=2
    transaction.state.log.replication.factor=1
    transaction.state.log.min.isr=1
    transaction.state.log.num.partitions=2
    log.cleaner.dedupe.buffer.size=16777216
---
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- $metadata | nindent 2 }}
spec:
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels:
      {{- $selector | nindent 6 }}
  template:
    metadata:
      {{- include "sidestream.podMetadata" (dict "root" . "selector" $selector) | nindent 6 }}
    spec:
      {{- include "sidestream.podBasics" . | nindent 6 }}
      {{- include "sidestream.defaultPlacement" . | indent 6 }}
      containers:
        - name: kafka
          image: {{ quote .Values.devKafka.image }}
          securityContext: {{ toJson .Values.securityContext }}
          # The image's own start script writes into the image, which a read-only root forbids.
          command:
            - sh
            - -ec
            - |
              java -cp '/opt/kafka/libs/*' kafka.tools.StorageTool format --ignore-formatted \
                --cluster-id c2lkZXN0cmVhbS1rYWZrYQ --config /etc/dev-kafka/server.properties
              exec java -XX:MaxRAMPercentage=50 -cp '/opt/kafka/libs/*' kafka.Kafka /etc/dev-kafka/server.properties
          ports:
            - { name: kafka, containerPort: 9092 }
          readinessProbe:
            tcpSocket: { port: kafka }
            periodSeconds: 2
          resources: {{ toJson .Values.devKafka.resources }}
          volumeMounts:
            - { name: properties, mountPath: /etc/dev-kafka, readOnly: true }
            - { name: data, mountPath: /var/lib/dev-kafka }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - name: properties
          configMap:
            name: {{ include "sidestream.name" (list . "kafka") }}
        - name: data
          emptyDir:
            sizeLimit: {{ quote .Values.devKafka.sizeLimit }}
        - name: tmp
          emptyDir:
            sizeLimit: {{ quote .Values.tmpSizeLimit }}
---
apiVersion: v1
kind: Service
metadata:
  {{- $metadata | nindent 2 }}
spec:
  selector:
    {{- $selector | nindent 4 }}
  ports:
    - { name: kafka, port: 9092 }
{{- end }}
