# Every replica reports the observer's state from the shared store, so those rules take
# the maximum over a job, and fire once. Give each store a job of its own.
groups:
  - name: didresolver
    rules:
      - alert: DidresolverDown
        expr: up{job=~"didresolver.*"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer."

      - alert: DidresolverStoreDown
        expr: didresolver_store_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot read its store."

      # An invalid or unknown DID is the caller's matter, and no error here.
      - alert: DidresolverErrorRate
        expr: >
          sum by (job, method) (rate(didresolver_requests_total{outcome=~"unavailable|internal_error"}[5m]))
          / sum by (job, method) (rate(didresolver_requests_total[5m])) > 0.05
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "Over 5% of the requests for did:{{ $labels.method }} fail."

      - alert: DidresolverObserverStalled
        expr: >
          max by (job, network) (didresolver_observer_lag_blocks) > 0
          and max by (job, network) (changes(didresolver_observer_height[5m])) == 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "The scan of {{ $labels.network }} is behind, and does not move."

      # This also catches a node that is itself behind, and downloads that never end.
      - alert: DidresolverNotSynced
        expr: max by (job, network) (didresolver_observer_synced) == 0
        for: 3h
        labels: {severity: warning}
        annotations:
          summary: "Unknown DIDs of {{ $labels.network }} have been 503 for hours."

      - alert: DidresolverNodeDown
        expr: max by (job, network, node) (didresolver_observer_node_up) == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The {{ $labels.node }} node of {{ $labels.network }} is of no use, or no replica asks it."

      # These are asked only on demand, so only their calls tell how they are.
      - alert: DidresolverNodeCallsFail
        expr: >
          sum by (job, network, node) (rate(didresolver_node_calls_total{node=~"factomd|upstream", outcome="error"}[5m]))
          / sum by (job, network, node) (rate(didresolver_node_calls_total[5m])) > 0.5
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "Most calls to the {{ $labels.node }} node of {{ $labels.network }} fail."

      # Anyone can anchor a file and never publish it. So that one such file does not
      # ring for ever, this counts only what is beyond the number of a day ago.
      - alert: DidresolverFilesUnavailable
        expr: >
          max by (job, network) (didresolver_observer_missing_files) > 0
          unless max by (job, network) (didresolver_observer_missing_files)
            <= max by (job, network) (max_over_time(didresolver_observer_missing_files[10m] offset 1d))
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "Files of {{ $labels.network }} have been missing for over an hour."

      # Only a writer on Bitcoin has a balance. There a block can take an hour, and a fee is raised after three blocks.
      - alert: DidresolverQueueStalled
        expr: >
          max by (job, network) (didresolver_writer_queue_age_seconds) > 3 * 3600
          or (max by (job, network) (didresolver_writer_queue_age_seconds) > 300
            unless max by (job, network) (didresolver_writer_balance_satoshis))
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Accepted operations of {{ $labels.network }} are not being anchored."

      - alert: DidresolverAnchorsFail
        expr: max by (job, network) (increase(didresolver_writer_failed_anchors_total[1h])) > 0
        labels: {severity: warning}
        annotations:
          summary: "An anchor of {{ $labels.network }} has failed in the last hour."

      # Set this to a few times DIDRESOLVER_WRITER_MAX_DAILY_FEE.
      - alert: DidresolverBalanceLow
        expr: max by (job, network) (didresolver_writer_balance_satoshis) < 200000
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "The key that pays for {{ $labels.network }} is running out of money."
