# Scrapes one Dunlin core: prometheus --config.file=prometheus.yml
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: dunlin
    # Any process lists the whole core. For a cluster, name a frontend on each of two machines.
    http_sd_configs:
      - url: http://127.0.0.1:9644/targets
        refresh_interval: 15s
