# promtool test rules alerts_test.yml
# A check that lists no alerts demands that none fires.
rule_files: [alerts.yml]

tests:
  - name: a replica is gone, and comes back
    interval: 1m
    input_series:
      - series: 'up{job="didresolver", instance="a"}'
        values: 1 0x4 1
      - series: 'up{job="didresolver", instance="b"}'
        values: 1x6
      - series: 'up{job="other"}'
        values: 0x6
    alert_rule_test:
      - {eval_time: 2m, alertname: DidresolverDown}
      - eval_time: 4m
        alertname: DidresolverDown
        exp_alerts:
          - exp_labels: {severity: critical, job: didresolver, instance: a}
            exp_annotations: {summary: "a does not answer."}
      - {eval_time: 6m, alertname: DidresolverDown}

  - name: one replica loses the store
    interval: 1m
    input_series:
      - series: 'didresolver_store_up{job="didresolver", instance="a"}'
        values: 1 0x4 1
      - series: 'didresolver_store_up{job="didresolver", instance="b"}'
        values: 1x6
    alert_rule_test:
      - {eval_time: 2m, alertname: DidresolverStoreDown}
      - eval_time: 4m
        alertname: DidresolverStoreDown
        exp_alerts:
          - exp_labels: {severity: critical, job: didresolver, instance: a}
            exp_annotations: {summary: "a cannot read its store."}
      - {eval_time: 6m, alertname: DidresolverStoreDown}

  - name: both kinds of failure add up, and unknown DIDs are none
    interval: 1m
    input_series:
      - series: 'didresolver_requests_total{job="didresolver", method="ion", outcome="resolved"}'
        values: 0+94x20
      - series: 'didresolver_requests_total{job="didresolver", method="ion", outcome="unavailable"}'
        values: 0+3x20
      - series: 'didresolver_requests_total{job="didresolver", method="ion", outcome="internal_error"}'
        values: 0+3x20
      - series: 'didresolver_requests_total{job="didresolver", method="peer", outcome="not_found"}'
        values: 0+96x20
      - series: 'didresolver_requests_total{job="didresolver", method="peer", outcome="unavailable"}'
        values: 0+4x20
      - series: 'didresolver_requests_total{job="didresolver", method="key", outcome="unavailable"}'
        values: 0x20
    alert_rule_test:
      - {eval_time: 9m, alertname: DidresolverErrorRate}
      - eval_time: 15m
        alertname: DidresolverErrorRate
        exp_alerts:
          - exp_labels: {severity: critical, job: didresolver, method: ion}
            exp_annotations: {summary: "Over 5% of the requests for did:ion fail."}

  - name: a scan that is stuck, beside one that catches up and one that waits for a block
    interval: 1m
    input_series:
      - series: 'didresolver_observer_lag_blocks{job="didresolver", network="ion", instance="a"}'
        values: 3x20
      - series: 'didresolver_observer_lag_blocks{job="didresolver", network="ion", instance="b"}'
        values: 3x20
      - series: 'didresolver_observer_height{job="didresolver", network="ion", instance="a"}'
        values: 7x20
      - series: 'didresolver_observer_height{job="didresolver", network="ion", instance="b"}'
        values: 7x20
      - series: 'didresolver_observer_lag_blocks{job="didresolver", network="ion:test"}'
        values: 900-1x20
      - series: 'didresolver_observer_height{job="didresolver", network="ion:test"}'
        values: 0+1x20
      - series: 'didresolver_observer_lag_blocks{job="didresolver", network="sidetree"}'
        values: 0x20
      - series: 'didresolver_observer_height{job="didresolver", network="sidetree"}'
        values: 7x20
    alert_rule_test:
      - {eval_time: 9m, alertname: DidresolverObserverStalled}
      - eval_time: 15m
        alertname: DidresolverObserverStalled
        exp_alerts:
          - exp_labels: {severity: critical, job: didresolver, network: ion}
            exp_annotations: {summary: "The scan of ion is behind, and does not move."}

  - name: a network that stays out of sync
    interval: 1m
    input_series:
      - series: 'didresolver_observer_synced{job="didresolver", network="ion"}'
        values: 0x200
      - series: 'didresolver_observer_synced{job="didresolver", network="sidetree"}'
        values: 0x100 1x100
    alert_rule_test:
      - {eval_time: 2h, alertname: DidresolverNotSynced}
      - eval_time: 190m
        alertname: DidresolverNotSynced
        exp_alerts:
          - exp_labels: {severity: warning, job: didresolver, network: ion}
            exp_annotations: {summary: "Unknown DIDs of ion have been 503 for hours."}

  - name: a node that stays away, and one that restarts
    interval: 1m
    input_series:
      - series: 'didresolver_observer_node_up{job="didresolver", network="ion", node="bitcoin", instance="a"}'
        values: 0x10
      - series: 'didresolver_observer_node_up{job="didresolver", network="ion", node="bitcoin", instance="b"}'
        values: 0x10
      - series: 'didresolver_observer_node_up{job="didresolver", network="ion", node="ipfs"}'
        values: 1x5 0 0 0 1
    alert_rule_test:
      - {eval_time: 4m, alertname: DidresolverNodeDown}
      - eval_time: 8m
        alertname: DidresolverNodeDown
        exp_alerts:
          - exp_labels: {severity: critical, job: didresolver, network: ion, node: bitcoin}
            exp_annotations: {summary: "The bitcoin node of ion is of no use, or no replica asks it."}

  - name: a factomd that fails, and an IPFS that only lacks files
    interval: 1m
    input_series:
      - series: 'didresolver_node_calls_total{job="didresolver", node="factomd", network="factom:mainnet", outcome="error"}'
        values: 0+9x20
      - series: 'didresolver_node_calls_total{job="didresolver", node="factomd", network="factom:mainnet", outcome="ok"}'
        values: 0+1x20
      - series: 'didresolver_node_calls_total{job="didresolver", node="upstream", network="ion", outcome="error"}'
        values: 0+1x20
      - series: 'didresolver_node_calls_total{job="didresolver", node="upstream", network="ion", outcome="ok"}'
        values: 0+9x20
      - series: 'didresolver_node_calls_total{job="didresolver", node="ipfs", outcome="error"}'
        values: 0+9x20
    alert_rule_test:
      - {eval_time: 9m, alertname: DidresolverNodeCallsFail}
      - eval_time: 15m
        alertname: DidresolverNodeCallsFail
        exp_alerts:
          - exp_labels: {severity: critical, job: didresolver, network: "factom:mainnet", node: factomd}
            exp_annotations: {summary: "Most calls to the factomd node of factom:mainnet fail."}

  - name: missing files ring for a day, and those that arrive late not at all
    interval: 5m
    input_series:
      - series: 'didresolver_observer_missing_files{job="didresolver", network="ion"}'
        values: 2x400
      - series: 'didresolver_observer_missing_files{job="didresolver", network="sidetree"}'
        values: 0x18 1x6 0x370
    alert_rule_test:
      - {eval_time: 50m, alertname: DidresolverFilesUnavailable}
      - eval_time: 2h
        alertname: DidresolverFilesUnavailable
        exp_alerts:
          - exp_labels: {severity: warning, job: didresolver, network: ion}
            exp_annotations: {summary: "Files of ion have been missing for over an hour."}
      - {eval_time: 25h, alertname: DidresolverFilesUnavailable}

  - name: one more missing file rings again
    interval: 5m
    input_series:
      - series: 'didresolver_observer_missing_files{job="didresolver", network="ion"}'
        values: 2x311 3x40
    alert_rule_test:
      - {eval_time: 26h30m, alertname: DidresolverFilesUnavailable}
      - eval_time: 28h
        alertname: DidresolverFilesUnavailable
        exp_alerts:
          - exp_labels: {severity: warning, job: didresolver, network: ion}
            exp_annotations: {summary: "Files of ion have been missing for over an hour."}

  - name: a queue may be older on Bitcoin than on the store's own ledger
    interval: 1m
    input_series:
      - series: 'didresolver_writer_queue_age_seconds{job="didresolver", instance="a", network="ion"}'
        values: 0+60x200
      - series: 'didresolver_writer_queue_age_seconds{job="didresolver", instance="b", network="ion"}'
        values: 0+60x200
      - series: 'didresolver_writer_balance_satoshis{job="didresolver", instance="a", network="ion"}'
        values: 0x200
      - series: 'didresolver_writer_queue_age_seconds{job="didresolver", network="sidetree"}'
        values: 0+60x20 0x180
    alert_rule_test:
      - {eval_time: 9m, alertname: DidresolverQueueStalled}
      - eval_time: 15m
        alertname: DidresolverQueueStalled
        exp_alerts:
          - exp_labels: {severity: critical, job: didresolver, network: sidetree}
            exp_annotations: {summary: "Accepted operations of sidetree are not being anchored."}
      - {eval_time: 3h, alertname: DidresolverQueueStalled}
      - eval_time: 3h10m
        alertname: DidresolverQueueStalled
        exp_alerts:
          - exp_labels: {severity: critical, job: didresolver, network: ion}
            exp_annotations: {summary: "Accepted operations of ion are not being anchored."}

  - name: a failed anchor rings for an hour, and old ones not at all
    interval: 1m
    input_series:
      - series: 'didresolver_writer_failed_anchors_total{job="didresolver", network="ion"}'
        values: 4x20 5x100
    alert_rule_test:
      - {eval_time: 15m, alertname: DidresolverAnchorsFail}
      - eval_time: 25m
        alertname: DidresolverAnchorsFail
        exp_alerts:
          - exp_labels: {severity: warning, job: didresolver, network: ion}
            exp_annotations: {summary: "An anchor of ion has failed in the last hour."}
      - {eval_time: 90m, alertname: DidresolverAnchorsFail}

  - name: a low balance rings until the key is funded
    interval: 1m
    input_series:
      - series: 'didresolver_writer_balance_satoshis{job="didresolver", network="ion"}'
        values: 210000-1000x60 5000000x20
    alert_rule_test:
      - {eval_time: 35m, alertname: DidresolverBalanceLow}
      - eval_time: 45m
        alertname: DidresolverBalanceLow
        exp_alerts:
          - exp_labels: {severity: warning, job: didresolver, network: ion}
            exp_annotations: {summary: "The key that pays for ion is running out of money."}
      - {eval_time: 65m, alertname: DidresolverBalanceLow}
