# promtool test rules alerts-test.yml. A value stands for a minute; 1x10 is eleven of them.
rule_files: [alerts.yml]
tests:
  - name: the only frontend is not ready, and then there is none
    interval: 1m
    input_series:
      - series: dunlin_ready{role="frontend",instance="a"}
        values: 1x10 0x10 stale
      - series: dunlin_ready{role="frontend",instance="b"}
        values: 0x10 stale
      - series: dunlin_ready{role="worker"}
        values: 1x40
    alert_rule_test:
      - {alertname: DunlinCoreNotReady, eval_time: 9m}
      - alertname: DunlinCoreNotReady
        eval_time: 15m
        exp_alerts: &DunlinCoreNotReady
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: No frontend of the core is ready, so no phone can attach
              action: Run 'dunlin status'. The frontend's /healthz says what it lacks.
      - {alertname: DunlinCoreNotReady, eval_time: 35m, exp_alerts: *DunlinCoreNotReady}

  - name: a process is replaced at once, and later leaves the list of targets
    interval: 1m
    input_series:
      - series: up{job="dunlin",role="worker",host="b",instance="b:9656"}
        values: 1 1 0 1x7 stale
    alert_rule_test:
      - {alertname: DunlinProcessDown, eval_time: 2m}
      - {alertname: DunlinProcessDown, eval_time: 9m}
      - alertname: DunlinProcessDown
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, job: dunlin, role: worker, host: b, instance: 'b:9656'}
            exp_annotations:
              summary: The worker on b does not answer at b:9656
              action: >-
                Read its log, and start it again. If it was stopped on purpose, this ends in an
                hour.
      - {alertname: DunlinProcessDown, eval_time: 80m}

  - name: one restart, and then three
    interval: 1m
    input_series:
      - series: process_start_time_seconds{job="dunlin",role="worker",host="b"}
        values: 1x4 2x20 3 4 5x5
    alert_rule_test:
      - {alertname: DunlinProcessFlapping, eval_time: 10m}
      - alertname: DunlinProcessFlapping
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning, job: dunlin, role: worker, host: b}
            exp_annotations:
              summary: The worker on b keeps restarting
              action: Its log says why it ends. Look for the OOM killer in the kernel's log too.

  - name: the workers go
    interval: 1m
    input_series:
      - series: dunlin_frontend_workers{host="a"}
        values: 2x5 1x5 0x5
    alert_rule_test:
      - {alertname: DunlinNoWorker, eval_time: 10m}
      - alertname: DunlinNoWorker
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical, host: a}
            exp_annotations:
              summary: The frontend on a has no worker
              action: Start a worker. If one runs, check that it reaches the frontend's bus address.

  - name: one process is starting, and later all lose the store
    interval: 1m
    input_series:
      - series: dunlin_store_up{host="a",role="worker"}
        values: 0x20
      - series: dunlin_store_up{host="a",role="frontend"}
        values: 1x10 0x10
    alert_rule_test:
      - {alertname: DunlinStoreUnreachable, eval_time: 9m}
      - alertname: DunlinStoreUnreachable
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical, host: a}
            exp_annotations:
              summary: No process on a reaches Redis
              action: Check Redis and the network to it. Packets still flow, but signalling waits.

  - name: a few of few fail, then many of very many, and then half
    interval: 1m
    input_series:
      - series: dunlin_procedure_failures_total{procedure="attach",cause="a"}
        values: 0x20 1x19 1+5x39 201+50x39
      - series: dunlin_procedure_attempts_total{procedure="attach"}
        values: 0x20 1x19 1+100x79
    alert_rule_test:
      - {alertname: DunlinAttachesFailing, eval_time: 28m}
      - {alertname: DunlinAttachesFailing, eval_time: 75m}
      - alertname: DunlinAttachesFailing
        eval_time: 110m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: More than a fifth of the attaches fail
              action: The dashboard shows the causes, and 'dunlin why IMSI' explains one phone's.

  - name: attaches leave the bucket of 2 s
    interval: 1m
    input_series:
      - series: dunlin_procedure_duration_seconds_bucket{procedure="attach",le="2.048"}
        values: 0+10x20 200x30
      - series: dunlin_procedure_duration_seconds_bucket{procedure="attach",le="4.096"}
        values: 0+10x50
      - series: dunlin_procedure_duration_seconds_bucket{procedure="attach",le="+Inf"}
        values: 0+10x50
    alert_rule_test:
      - {alertname: DunlinAttachesSlow, eval_time: 19m}
      - alertname: DunlinAttachesSlow
        eval_time: 45m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: One attach in twenty takes more than 2 s
              action: >-
                If the queueing delay and the store are quick, look at the radio and at the peers.

  - name: events leave the bucket of 128 ms
    interval: 1m
    input_series:
      - series: dunlin_queueing_delay_seconds_bucket{host="a",le="0.128"}
        values: 0+10x20 200x30
      - series: dunlin_queueing_delay_seconds_bucket{host="a",le="0.512"}
        values: 0+10x50
      - series: dunlin_queueing_delay_seconds_bucket{host="a",le="+Inf"}
        values: 0+10x50
    alert_rule_test:
      - {alertname: DunlinQueueingDelayHigh, eval_time: 19m}
      - alertname: DunlinQueueingDelayHigh
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning, host: a}
            exp_annotations:
              summary: Events wait more than 250 ms at the frontend on a
              action: >-
                Add workers if they are busy. If commits are slow, give Redis a CPU of its own.

  - name: a short overload, and a long one
    interval: 1m
    input_series:
      - series: dunlin_frontend_overloaded{host="a"}
        values: 0 0 1 0x7 1x10
    alert_rule_test:
      - {alertname: DunlinOverloaded, eval_time: 2m}
      - alertname: DunlinOverloaded
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, host: a}
            exp_annotations:
              summary: The frontend on a is overloaded, and turns phones away
              action: It ends by itself after a storm of attaches. If it lasts, add workers.

  - name: a pool fills
    interval: 1m
    input_series:
      - series: dunlin_pool_used_addresses{apn="internet",pool="10.45.0.0/24"}
        values: 220x10 240x10
      - series: dunlin_pool_addresses{apn="internet",pool="10.45.0.0/24"}
        values: 253x21
    alert_rule_test:
      - {alertname: DunlinPoolNearlyFull, eval_time: 9m}
      - alertname: DunlinPoolNearlyFull
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, apn: internet, pool: '10.45.0.0/24'}
            exp_annotations:
              summary: The pool 10.45.0.0/24 of APN internet is more than 90% full
              action: Widen the pool in the configuration, and run 'dunlin reload'.

  - name: an eNodeB loses one MME, and then the other restarts without it
    interval: 1m
    input_series:
      - series: dunlin_enb_up{enb="7",name="Yard",host="a"}
        values: 1x3 0x30
      - series: dunlin_enb_up{enb="7",name="Yard",host="b"}
        values: 1x10 stale
    alert_rule_test:
      - {alertname: DunlinEnbLost, eval_time: 9m}
      - alertname: DunlinEnbLost
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, enb: '7', name: Yard}
            exp_annotations:
              summary: eNodeB 7 (Yard) is connected to no MME
              action: >-
                Check its power and its link. If it was removed on purpose, this ends in six hours.

  - name: a peer stops answering
    interval: 1m
    input_series:
      - series: dunlin_peer_up{protocol="diameter",peer="hss",host="a"}
        values: 1x10 0x10
    alert_rule_test:
      - {alertname: DunlinPeerDown, eval_time: 9m}
      - alertname: DunlinPeerDown
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical, protocol: diameter, peer: hss, host: a}
            exp_annotations:
              summary: The diameter peer hss does not answer a
              action: Check the peer and the network to it. A pfcp peer is a user plane.

  - name: a record is set aside
    interval: 1m
    input_series:
      - series: dunlin_worker_records_set_aside_total{host="a"}
        values: 0x10 1x80
    alert_rule_test:
      - {alertname: DunlinRecordsSetAside, eval_time: 9m}
      - alertname: DunlinRecordsSetAside
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, host: a}
            exp_annotations:
              summary: A worker on a has set a subscriber's record aside
              action: That phone attaches again. Report the worker's log lines as a bug.
      - {alertname: DunlinRecordsSetAside, eval_time: 80m}

  - name: a write fails
    interval: 1m
    input_series:
      - series: dunlin_charging_file_errors_total{host="a"}
        values: 0x10 1x30
    alert_rule_test:
      - {alertname: DunlinChargingNotWritten, eval_time: 9m}
      - alertname: DunlinChargingNotWritten
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, host: a}
            exp_annotations:
              summary: A worker on a cannot write the charging records
              action: >-
                Its log names the file. Free some disk, or mend the permissions. Redis keeps them
                meanwhile.
      - {alertname: DunlinChargingNotWritten, eval_time: 30m}

  - name: a reload is refused
    interval: 1m
    input_series:
      - series: dunlin_config_reloads_refused_total{host="a"}
        values: 0x10 1x80
    alert_rule_test:
      - {alertname: DunlinReloadFailed, eval_time: 9m}
      - alertname: DunlinReloadFailed
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, host: a}
            exp_annotations:
              summary: A configuration was refused on a, and the old one is still in force
              action: >-
                'dunlin reload' says what is wrong. Mend the file, since a restart would need it.
      - {alertname: DunlinReloadFailed, eval_time: 80m}
