# The dashboard's panels, two to a row. Each query is under its legend. OWN stands for the release's label matchers.
- title: Records read
  unit: ops
  queries:
    "{{operator}}": sum by (operator) (rate(sidestream_records_in_total{OWN}[$__rate_interval]))
- title: Lag
  description: Records not yet processed. An operator with no running pod reports none.
  unit: short
  queries:
    "{{operator}}": sum by (operator) (max by (operator, partition) (sidestream_lag_records{OWN}))
- title: Miss rate
  description: The share of lookups that found no row.
  unit: percentunit
  queries:
    "{{table}} in {{operator}}": >-
      sum by (operator, table) (rate(sidestream_table_misses_total{OWN}[$__rate_interval]))
      / (sum by (operator, table) (rate(sidestream_table_misses_total{OWN}[$__rate_interval]))
      + sum by (operator, table) (rate(sidestream_table_hits_total{OWN}[$__rate_interval])) > 0)
- title: Lookups
  unit: ops
  queries:
    "{{table}} hits": sum by (table) (rate(sidestream_table_hits_total{OWN}[$__rate_interval]))
    "{{table}} misses": sum by (table) (rate(sidestream_table_misses_total{OWN}[$__rate_interval]))
- title: Version in service
  description: The oldest version that any pod of the operator uses.
  unit: none
  queries:
    "{{artifact}} in {{operator}}": min by (operator, artifact) (sidestream_artifact_version{OWN,operator!=""})
- title: Age of the newest version in service
  unit: s
  queries:
    "{{artifact}}": min by (artifact) (sidestream_artifact_age_seconds{OWN})
- title: Refused versions
  description: 1 while an artifact's newest version is held back by its checks, or rejected by an operator.
  unit: none
  queries:
    "{{artifact}} held back": max by (artifact) (sidestream_artifact_held_back{OWN})
    "{{artifact}} rejected": max by (artifact) (sidestream_artifact_rejected{OWN})
- title: Errors
  unit: ops
  queries:
    "{{operator}} step failures": sum by (operator) (rate(sidestream_errors_total{OWN}[$__rate_interval]))
    "{{operator}} dead letters": sum by (operator) (rate(sidestream_dead_letters_total{OWN}[$__rate_interval]))
    "{{artifact}} failed versions": sum by (artifact) (rate(sidestream_artifact_errors_total{OWN}[$__rate_interval]))
- title: Time for a batch, 99th percentile
  unit: s
  queries:
    "{{operator}}": >-
      histogram_quantile(0.99, sum by (operator, le) (rate(sidestream_batch_seconds_bucket{OWN}[$__rate_interval])))
- title: Rows of topic tables
  unit: short
  queries:
    "{{table}}": max by (table) (sidestream_topic_table_rows{OWN})
