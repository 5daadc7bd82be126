# Alerts for Prometheus. They take each job for one cluster, and need no cache to have statistics.
# After a change: promtool test rules alerts_test.yml
groups:
  - name: gridform-cluster
    rules:
      - alert: GridformNodeUnreachable
        expr: up{job=~"gridform.*"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped"
          description: See whether it runs, and whether the user of the scrape still has the permission MONITOR.
      - alert: GridformNodeNotReady
        expr: gridform_ready == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.node }} has not joined its cluster"
          description: GET /health/ready says what it waits for.
      - alert: GridformNoQuorum
        expr: gridform_raft_quorum == 0 and gridform_ready == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.node }} has no quorum"
          description: Definitions cannot change, and no segment can move. Bring the lost nodes back, or run gridform cluster recover.
      - alert: GridformMemberDown
        expr: max by (job) (gridform_cluster_members{state="down"}) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Members of {{ $labels.job }} are down: {{ $value }}"
          description: gridform status names them. Remove one that will not return with gridform cluster remove.
      - alert: GridformSeparateClusters
        expr: count by (job) (count by (job, id) (gridform_cluster_info and on (job, instance) gridform_ready == 1)) > 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The nodes of {{ $labels.job }} are in {{ $value }} clusters"
          description: Check that they have the same seeds and the same cluster name.
      - alert: GridformFrequentElections
        expr: max by (job) (changes(gridform_raft_term[15m])) > 5
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.job }} keeps electing leaders"
          description: The network, a disk or a processor is too slow for the voters.

  - name: gridform-configuration
    rules:
      - alert: GridformFilesNotApplied
        expr: gridform_config_files{state=~"invalid|held"} == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The files of {{ $labels.node }} are {{ $labels.state }}"
          description: The last good revision still runs. gridform status says why.
      - alert: GridformDrift
        expr: gridform_config_drift == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The files of {{ $labels.node }} have drifted from the cluster's"
          description: gridform plan --server shows the difference.
      - alert: GridformRevisionsDiffer
        expr: max by (job) (gridform_config_revision) != min by (job) (gridform_config_revision)
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The nodes of {{ $labels.job }} run different revisions"
          description: One that is behind cannot reach the leader.
      - alert: GridformRestartRequired
        expr: gridform_config_restart_required > 0
        for: 3h
        labels: {severity: info}
        annotations:
          summary: "{{ $labels.node }} has settings that wait for a restart"
          description: gridform status lists them.

  - name: gridform-caches
    rules:
      - alert: GridformCacheUnavailable
        expr: gridform_cache_trouble{trouble=~"failed|degraded|store_unavailable"} == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.cache }} on {{ $labels.node }}: {{ $labels.trouble }}"
          description: It refuses some or all requests. gridform status has the reason.
      - alert: GridformRebalanceSlow
        expr: max by (job) (gridform_caches_troubled{trouble="rebalancing"}) > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.job }} has been rebalancing for half an hour"
          description: Some entries have too few copies. A joiner may be short of memory.
      - alert: GridformRebalancingOff
        expr: min by (job) (gridform_rebalance_enabled) == 0
        for: 2h
        labels: {severity: warning}
        annotations:
          summary: "Rebalancing of {{ $labels.job }} is still switched off"
          description: Until it is on, the copies that a lost node had are not replaced.
      - alert: GridformStoreErrors
        expr: rate(gridform_store_errors_total[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "A store of {{ $labels.cache }} keeps failing on {{ $labels.node }}"
          description: The node's log has the errors.
      - alert: GridformTransactionInDoubt
        expr: gridform_transactions_in_doubt_oldest_seconds > 300
        labels: {severity: warning}
        annotations:
          summary: "A transaction on {{ $labels.node }} has waited five minutes for its XA manager"
          description: Its keys stay locked. gridform transactions lists it.

  - name: gridform-resources
    rules:
      - alert: GridformMemoryHigh
        expr: gridform_memory_used_bytes / (gridform_memory_limit_bytes > 0) > 0.8
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.node }} uses {{ $value | humanizePercentage }} of its memory"
          description: Writes are refused from 90%. Bound the caches, or add nodes.
      - alert: GridformMemoryFull
        expr: max_over_time(gridform_memory_full[2m]) == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.node }} refuses writes for want of memory"
          description: Lower a cache's max-size, remove entries, or add nodes.
      - alert: GridformConnectionsRefused
        expr: increase(gridform_connections_refused_total{reason="limit"}[5m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.node }} turns clients away"
          description: It has as many as --max-connections allows. GET /rest/v2/server/connections lists them.
