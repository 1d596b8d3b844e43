# The job's description, as printed by "sidestream plan JOB --helm". Pass that output with --values. The only other
# required values are image.repository, image.tag and kafka.brokers.
job: {}

# The image that holds the job. Submit, the operators, the cache sidecars and the node caches all run this image.
image:
  repository: ""
  # Give each build its own tag, because Kubernetes replaces pods only when their spec changes.
  tag: ""
  pullPolicy: IfNotPresent
  # The names of the Secrets to pull the image with.
  pullSecrets: []

kafka:
  # A list of host:port addresses, or one string of them separated by commas.
  brokers: []
  tls:
    enabled: false
    # A Secret with the certificate authorities to trust instead of Node's built-in ones.
    ca:
      existingSecret: ""
      key: ca.crt
    # A Secret with a client certificate and its private key. If the private key is encrypted, set passwordKey to the
    # Secret's key that holds the password.
    client:
      existingSecret: ""
      certKey: tls.crt
      keyKey: tls.key
      passwordKey: ""
  sasl:
    # none, plain, scram-sha-256, scram-sha-512 or oauthbearer
    mechanism: none
    # For oauthbearer: a module in the image, such as ./token.mjs, whose default export returns a token.
    tokenProvider: ""
    # A Secret with the user name and the password. With oauthbearer the Secret is optional, and its keys are mounted as
    # files in /etc/sidestream/oauth.
    existingSecret: ""
    usernameKey: username
    passwordKey: password

# Sidestream's settings (see docs/configuration.md), for all of its containers. They are stored in a ConfigMap, so the
# chart rejects settings that are secrets.
settings:
  kafka:
    # Longer than Sidestream's default, because in a cluster the brokers and DNS may come up after the pod.
    connectTimeoutMs: 60000
  # The pods' termination grace period is set to this plus 10 seconds.
  shutdownTimeoutMs: 25000

# Environment variables for all of Sidestream's containers, such as the OTEL_ variables. Write each as NAME: "text" or
# NAME: { valueFrom: ... }.
env: {}
# Environment variables for the containers that load the job's code: submit, the operators, and the node cache if the
# job watches a source. jobEnv has the same form as env, and jobEnvFrom is a Kubernetes envFrom list.
jobEnv: {}
jobEnvFrom: []
# Volumes to mount in all of Sidestream's containers, for example for the certificate that NODE_EXTRA_CA_CERTS names.
extraVolumes: []
extraVolumeMounts: []

# The operators' service account. To use an existing account, set create to false and set name.
serviceAccount:
  create: true
  name: ""
  annotations: {}

# Credentials for the origins of cached files and tables. Only submit and the node cache receive them, and the console
# with console.readsOrigins.
origins:
  # A Secret whose keys become environment variables, such as AWS_ACCESS_KEY_ID, SIDESTREAM_ORIGIN_HEADERS,
  # PGPASSWORD, MYSQL_PWD or HTTPS_PROXY.
  existingSecret: ""
  serviceAccount:
    create: true
    name: ""
    annotations: {}

# Defaults for every operator. The node cache's placement is derived from the operators' placement, so that it runs on
# every node where an operator may run.
operatorDefaults:
  resources:
    requests: { cpu: 250m, memory: 256Mi }
    limits: { memory: 1Gi }
  # The size limit of the pod folder. It must hold the artifacts, with an old and a new version side by side. A pod that
  # exceeds the limit is evicted.
  cacheSizeLimit: 2Gi
  env: {}
  nodeSelector: {}
  tolerations: []
  affinity: {}
  topologySpreadConstraints: []
  priorityClassName: ""
  disruptionBudget:
    enabled: true
    maxUnavailable: 1
  # Scales on consumer lag, and needs KEDA. Custom sources and bounded operators are never autoscaled.
  autoscaling:
    enabled: false
    minReplicas: 1
    # The chart lowers this to the operator's parallelism, if the job sets a lower one.
    maxReplicas: 16
    # The target lag for each replica, in records.
    lagThreshold: 10000

# Values for single operators, by name: replicas, and anything that operatorDefaults has. Maps are merged with the
# defaults, and lists replace them. For example:
#   operators:
#     locate: { replicas: 2, resources: { limits: { memory: 4Gi } } }
operators: {}

# The cache sidecar, which copies artifacts from the node cache into an operator's pod folder.
sidecar:
  resources:
    requests: { cpu: 50m, memory: 96Mi }
    limits: { memory: 512Mi }

# The node cache, a DaemonSet that fetches each artifact once per node and serves it to the node's cache sidecars.
nodeCache:
  resources:
    requests: { cpu: 50m, memory: 96Mi }
    limits: { memory: 512Mi }
  # The size limit of the node cache's volume. The quota for artifacts (cache.quotaBytes) is set to 80% of it. The rest
  # is for indexing tables and unpacking archives, which takes about three times the size of the largest one.
  sizeLimit: 10Gi
  # Give the node cache a higher priority than the operators. If a node has no room for its node cache, the operators on
  # that node cannot start.
  priorityClassName: ""
  # A folder on each node, such as /var/lib/sidestream. If it is set, a node's pods share one copy of the artifacts and
  # have no cache sidecars. The namespace must allow hostPath volumes and a root init container, which the "restricted"
  # Pod Security profile does not.
  hostPath: ""
  # The token that cache sidecars present to the node cache. Without existingSecret, the chart generates a token and
  # keeps it across upgrades. Tools that only render the chart, such as Argo CD, cannot keep it, so with them you must
  # provide a Secret.
  token:
    existingSecret: ""
    key: token
  # Allows only this Helm release's operator pods to request artifacts from the node cache.
  networkPolicy:
    enabled: true

# The Kubernetes Job that runs "sidestream submit", which creates the job's topics and registers its files.
submit:
  resources:
    requests: { cpu: 100m, memory: 256Mi }
    limits: { memory: 1Gi }
  # The size limit of submit's volume, which must hold all cached files and input files at once.
  sizeLimit: 10Gi
  # With true, Helm runs submit first, prints its log, and changes nothing if it fails. With false, submit runs while
  # the new pods start. It always does that under Argo CD, and when this chart is a subchart.
  beforePods: true
  # How often to retry a submit whose pod was evicted or killed. When submit runs while the pods start, a submit that
  # fails is retried too.
  backoffLimit: 4
  # Runs the job's bounded pipelines again. Set it for one upgrade only.
  rerun: false
  # Lets an upgrade remove an operator that cannot be drained, and discard its unread records. Set it for one upgrade
  # only.
  discardUnread: false

probes:
  # How long a cache sidecar may take to get all artifacts, including its waits for submit and for broadcast variables.
  startupSeconds: 900
  # How long /livez may fail before the container is restarted. An operator cannot answer while open() or a function
  # blocks its event loop.
  livenessSeconds: 300

# Creates a ServiceMonitor, which needs Prometheus Operator.
serviceMonitor:
  enabled: false
  interval: 30s
  labels: {}

# The label matchers by which the alerts and the dashboard find this release's metrics, such as 'job="flights"'. By
# default they match the labels "namespace" and "service" that the ServiceMonitor gives.
metricsSelector: ""

# Creates a PrometheusRule with the alerts of docs/observability.md. It needs Prometheus Operator.
prometheusRule:
  enabled: false
  # The labels of the PrometheusRule itself, by which your Prometheus selects it.
  labels: {}
  alertLabels: { severity: warning }
  # The names of the alerts to leave out.
  disabled: []
  # In each group below, "for" is how long the condition must hold before the alert fires.
  lag:
    # For one operator, over all of its partitions.
    records: 100000
    for: 10m
  stale:
    # By artifact, the age at which a newer version is overdue, such as { airports: 90000 } for a daily export.
    maxAgeSeconds: {}
    for: 15m
  refused:
    for: 1m
  misses:
    # How far the share of lookups that miss must rise above that of the day before. 0.1 is from 2% to over 12%.
    rise: 0.1
    # With fewer lookups than this in 5 minutes, the share is left to chance and is ignored.
    minLookups: 100
    for: 5m

# Creates a ConfigMap with a dashboard, for Grafana's sidecar to load.
grafanaDashboard:
  enabled: false
  # The sidecar finds dashboards by this label.
  labels: { grafana_dashboard: "1" }
  annotations: {}

# Runs "sidestream console", the job's read-only web page, behind a Service on port 7420.
console:
  enabled: false
  resources:
    requests: { cpu: 50m, memory: 128Mi }
    limits: { memory: 1Gi }
  # The size limit of the volume for the versions that the console opens. cache.quotaBytes is set to 80% of it.
  sizeLimit: 10Gi
  # Gives the console the credentials under "origins". It needs them only for a version of which Kafka has no copy.
  readsOrigins: false
  # Environment variables for the console only, in the same form as env.
  env: {}
  # The token that the page asks for. It is generated and kept as nodeCache.token is.
  token:
    existingSecret: ""
    key: token

# A single broker for trying out the chart, instead of kafka.brokers. It has no authentication, and its topics are lost
# when its pod is deleted.
devKafka:
  enabled: false
  # The image must have java, a shell, and Kafka's jars in /opt/kafka/libs.
  image: apache/kafka:4.4.0
  resources:
    requests: { cpu: 250m, memory: 1Gi }
    limits: { memory: 2Gi }
  sizeLimit: 10Gi

# These apply to every pod. The default security contexts meet the "restricted" Pod Security profile.
podLabels: {}
podAnnotations: {}
podSecurityContext:
  runAsNonRoot: true
  runAsUser: 1000
  runAsGroup: 1000
  fsGroup: 1000
  seccompProfile: { type: RuntimeDefault }
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: { drop: [ALL] }
# The size limit of each pod's /tmp.
tmpSizeLimit: 256Mi
