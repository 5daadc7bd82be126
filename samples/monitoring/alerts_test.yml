# Every alert is quiet for a node that is well, and fires for one that is not.
rule_files: [alerts.yml]
evaluation_interval: 1m
tests:
  - name: well, and with no memory limit
    interval: 1m
    input_series:
      - {series: 'up{job="gridform",instance="a",node="n1"}', values: 1x200}
      - {series: 'gridform_ready{job="gridform",instance="a",node="n1"}', values: 1x200}
      - {series: 'gridform_raft_quorum{job="gridform",instance="a",node="n1"}', values: 1x200}
      - {series: 'gridform_raft_term{job="gridform",instance="a",node="n1"}', values: 2x200}
      - {series: 'gridform_cluster_members{job="gridform",instance="a",node="n1",state="down"}', values: 0x200}
      - {series: 'gridform_cluster_info{job="gridform",instance="a",node="n1",id="x"}', values: 1x200}
      - {series: 'gridform_config_files{job="gridform",instance="a",node="n1",state="applied"}', values: 1x200}
      - {series: 'gridform_config_files{job="gridform",instance="a",node="n1",state="invalid"}', values: 0x200}
      - {series: 'gridform_config_drift{job="gridform",instance="a",node="n1"}', values: 0x200}
      - {series: 'gridform_config_revision{job="gridform",instance="a",node="n1"}', values: 4x200}
      - {series: 'gridform_config_restart_required{job="gridform",instance="a",node="n1"}', values: 0x200}
      - {series: 'gridform_caches_troubled{job="gridform",instance="a",node="n1",trouble="rebalancing"}', values: 0x200}
      - {series: 'gridform_rebalance_enabled{job="gridform",instance="a",node="n1"}', values: 1x200}
      - {series: 'gridform_store_errors_total{job="gridform",instance="a",node="n1",cache="c"}', values: 3x200}
      - {series: 'gridform_transactions_in_doubt_oldest_seconds{job="gridform",instance="a",node="n1"}', values: 1x200}
      - {series: 'gridform_memory_used_bytes{job="gridform",instance="a",node="n1"}', values: 900x200}
      - {series: 'gridform_memory_limit_bytes{job="gridform",instance="a",node="n1"}', values: 0x200}
      - {series: 'gridform_memory_full{job="gridform",instance="a",node="n1"}', values: 0x200}
      - {series: 'gridform_connections_refused_total{job="gridform",instance="a",node="n1",reason="limit"}', values: 7x200}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 190m, exp_samples: []}

  - name: everything is wrong
    interval: 1m
    input_series:
      - {series: 'up{job="gridform",instance="c",node="n3"}', values: 0x200}
      - {series: 'gridform_ready{job="gridform",instance="c",node="n3"}', values: 0x200}
      - {series: 'gridform_ready{job="gridform",instance="a",node="n1"}', values: 1x200}
      - {series: 'gridform_ready{job="gridform",instance="b",node="n2"}', values: 1x200}
      - {series: 'gridform_raft_quorum{job="gridform",instance="a",node="n1"}', values: 0x200}
      - {series: 'gridform_raft_term{job="gridform",instance="a",node="n1"}', values: 2+1x200}
      - {series: 'gridform_cluster_members{job="gridform",instance="a",node="n1",state="down"}', values: 1x200}
      - {series: 'gridform_cluster_info{job="gridform",instance="a",node="n1",id="x"}', values: 1x200}
      - {series: 'gridform_cluster_info{job="gridform",instance="b",node="n2",id="y"}', values: 1x200}
      - {series: 'gridform_config_files{job="gridform",instance="a",node="n1",state="held"}', values: 1x200}
      - {series: 'gridform_config_drift{job="gridform",instance="b",node="n2"}', values: 1x200}
      - {series: 'gridform_config_revision{job="gridform",instance="a",node="n1"}', values: 4x200}
      - {series: 'gridform_config_revision{job="gridform",instance="b",node="n2"}', values: 3x200}
      - {series: 'gridform_config_restart_required{job="gridform",instance="a",node="n1"}', values: 1x200}
      - {series: 'gridform_cache_trouble{job="gridform",instance="a",node="n1",cache="c",trouble="degraded"}', values: 1x200}
      - {series: 'gridform_caches_troubled{job="gridform",instance="a",node="n1",trouble="rebalancing"}', values: 1x200}
      - {series: 'gridform_rebalance_enabled{job="gridform",instance="a",node="n1"}', values: 0x200}
      - {series: 'gridform_store_errors_total{job="gridform",instance="a",node="n1",cache="c"}', values: 0+1x200}
      - {series: 'gridform_transactions_in_doubt_oldest_seconds{job="gridform",instance="a",node="n1"}', values: 0+60x200}
      - {series: 'gridform_memory_used_bytes{job="gridform",instance="a",node="n1"}', values: 900x200}
      - {series: 'gridform_memory_limit_bytes{job="gridform",instance="a",node="n1"}', values: 1000x200}
      - {series: 'gridform_memory_full{job="gridform",instance="a",node="n1"}', values: 1x200}
      - {series: 'gridform_connections_refused_total{job="gridform",instance="a",node="n1",reason="limit"}', values: 0+1x200}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 190m
        exp_samples:
          - {labels: '{alertname="GridformNodeUnreachable"}', value: 1}
          - {labels: '{alertname="GridformNodeNotReady"}', value: 1}
          - {labels: '{alertname="GridformNoQuorum"}', value: 1}
          - {labels: '{alertname="GridformMemberDown"}', value: 1}
          - {labels: '{alertname="GridformSeparateClusters"}', value: 1}
          - {labels: '{alertname="GridformFrequentElections"}', value: 1}
          - {labels: '{alertname="GridformFilesNotApplied"}', value: 1}
          - {labels: '{alertname="GridformDrift"}', value: 1}
          - {labels: '{alertname="GridformRevisionsDiffer"}', value: 1}
          - {labels: '{alertname="GridformRestartRequired"}', value: 1}
          - {labels: '{alertname="GridformCacheUnavailable"}', value: 1}
          - {labels: '{alertname="GridformRebalanceSlow"}', value: 1}
          - {labels: '{alertname="GridformRebalancingOff"}', value: 1}
          - {labels: '{alertname="GridformStoreErrors"}', value: 1}
          - {labels: '{alertname="GridformTransactionInDoubt"}', value: 1}
          - {labels: '{alertname="GridformMemoryHigh"}', value: 1}
          - {labels: '{alertname="GridformMemoryFull"}', value: 1}
          - {labels: '{alertname="GridformConnectionsRefused"}', value: 1}
