# docs/monitoring.md lists these. Their tests: promtool test rules alerts-test.yml
groups:
  - name: dunlin
    rules:
      - alert: DunlinCoreNotReady
        expr: absent(dunlin_ready{role="frontend"} == 1)
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: No frontend of the core is ready, so no phone can attach
          action: Run 'dunlin status'. The frontend's /healthz says what it lacks.

      - alert: DunlinProcessDown
        expr: max_over_time(up{job="dunlin", role!="core"}[1h]) unless up == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: >-
            The {{ $labels.role }} on {{ $labels.host }} does not answer at {{ $labels.instance }}
          action: >-
            Read its log, and start it again. If it was stopped on purpose, this ends in an hour.

      - alert: DunlinProcessFlapping
        expr: changes(process_start_time_seconds{job="dunlin"}[15m]) >= 3
        labels: {severity: warning}
        annotations:
          summary: The {{ $labels.role }} on {{ $labels.host }} keeps restarting
          action: Its log says why it ends. Look for the OOM killer in the kernel's log too.

      - alert: DunlinNoWorker
        expr: dunlin_frontend_workers == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The frontend on {{ $labels.host }} has no worker
          action: Start a worker. If one runs, check that it reaches the frontend's bus address.

      - alert: DunlinStoreUnreachable
        expr: max by (host) (dunlin_store_up) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: No process on {{ $labels.host }} reaches Redis
          action: Check Redis and the network to it. Packets still flow, but signalling waits.

      - alert: DunlinAttachesFailing
        expr: |
          sum(increase(dunlin_procedure_failures_total{procedure="attach"}[10m])) > 10
          and
          sum(rate(dunlin_procedure_failures_total{procedure="attach"}[10m]))
            / sum(rate(dunlin_procedure_attempts_total{procedure="attach"}[10m])) > 0.2
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: More than a fifth of the attaches fail
          action: The dashboard shows the causes, and 'dunlin why IMSI' explains one phone's.

      - alert: DunlinAttachesSlow
        expr: |
          histogram_quantile(0.95,
            sum by (le) (rate(dunlin_procedure_duration_seconds_bucket{procedure="attach"}[10m]))) > 2
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: One attach in twenty takes more than 2 s
          action: If the queueing delay and the store are quick, look at the radio and at the peers.

      - alert: DunlinQueueingDelayHigh
        expr: |
          histogram_quantile(0.99,
            sum by (host, le) (rate(dunlin_queueing_delay_seconds_bucket[5m]))) > 0.25
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Events wait more than 250 ms at the frontend on {{ $labels.host }}
          action: Add workers if they are busy. If commits are slow, give Redis a CPU of its own.

      - alert: DunlinOverloaded
        expr: dunlin_frontend_overloaded == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: The frontend on {{ $labels.host }} is overloaded, and turns phones away
          action: It ends by itself after a storm of attaches. If it lasts, add workers.

      - alert: DunlinPoolNearlyFull
        expr: dunlin_pool_used_addresses / dunlin_pool_addresses > 0.9
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The pool {{ $labels.pool }} of APN {{ $labels.apn }} is more than 90% full
          action: Widen the pool in the configuration, and run 'dunlin reload'.

      - alert: DunlinEnbLost
        expr: |
          max by (enb, name) (max_over_time(dunlin_enb_up[6h])) > 0
          unless on (enb) dunlin_enb_up > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: eNodeB {{ $labels.enb }} ({{ $labels.name }}) is connected to no MME
          action: >-
            Check its power and its link. If it was removed on purpose, this ends in six hours.

      - alert: DunlinPeerDown
        expr: dunlin_peer_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: >-
            The {{ $labels.protocol }} peer {{ $labels.peer }} does not answer {{ $labels.host }}
          action: Check the peer and the network to it. A pfcp peer is a user plane.

      - alert: DunlinRecordsSetAside
        expr: sum by (host) (increase(dunlin_worker_records_set_aside_total[1h])) > 0
        labels: {severity: warning}
        annotations:
          summary: A worker on {{ $labels.host }} has set a subscriber's record aside
          action: That phone attaches again. Report the worker's log lines as a bug.

      - alert: DunlinChargingNotWritten
        expr: sum by (host) (increase(dunlin_charging_file_errors_total[10m])) > 0
        labels: {severity: warning}
        annotations:
          summary: A worker on {{ $labels.host }} cannot write the charging records
          action: >-
            Its log names the file. Free some disk, or mend the permissions. Redis keeps them
            meanwhile.

      - alert: DunlinReloadFailed
        expr: sum by (host) (increase(dunlin_config_reloads_refused_total[1h])) > 0
        labels: {severity: warning}
        annotations:
          summary: >-
            A configuration was refused on {{ $labels.host }}, and the old one is still in force
          action: >-
            'dunlin reload' says what is wrong. Mend the file, since a restart would need it.
