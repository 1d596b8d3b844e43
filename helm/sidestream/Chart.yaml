apiVersion: v2
name: sidestream
description: Runs one Sidestream job, with its operators, cache sidecars and node caches
type: application
version: 0.1.0
# Native sidecars are on by default from 1.29.
kubeVersion: ">=1.29.0-0"
keywords: [kafka, stream-processing]
