# Scrapes three nodes that have TLS and logins, as a user with the role monitor.
# For nodes with neither, leave out scheme, tls_config and basic_auth.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: gridform # one job for each cluster
    scheme: https
    tls_config:
      ca_file: ca.pem
    basic_auth:
      username: prometheus
      password_file: password
    static_configs:
      - targets: [node1.example:11222, node2.example:11222, node3.example:11222]
