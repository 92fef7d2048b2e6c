# Prometheus alert rules. Every node reports the whole store's state, hence `max` and `min` over a job's instances.
groups:
  - name: strew
    rules:
      # A store that is dead reports nothing, so these two go by Prometheus's own `up`. Put in the name of your job.
      - alert: StrewDown
        expr: max by (job) (up{job="strew"}) == 0 or absent(up{job="strew"})
        for: 2m
        labels: {severity: page}
        annotations:
          summary: No node of the store answers Prometheus.
      - alert: StrewUnreachable
        expr: up{job="strew"} == 0 and on (job) max by (job) (up) == 1
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.instance }} does not answer Prometheus."
      - alert: StrewObjectsLost
        expr: max by (job) (strew_lost_objects) > 0
        labels: {severity: page}
        annotations:
          summary: Some objects cannot be rebuilt. `strew status` names them; bring a lost drive back if you can.
      - alert: StrewCritical
        expr: max by (job) (strew_health{state="critical"}) == 1
        for: 2m
        labels: {severity: page}
        annotations:
          summary: Some data cannot lose another drive. See `strew status`.
      - alert: StrewNotReady
        expr: strew_ready == 0
        for: 2m
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.instance }} cannot serve. Its log says why."
      - alert: StrewRequestsFailing
        expr: >
          sum by (job) (rate(strew_requests_total{status=~"5..", operation!="Admin"}[5m]))
          / sum by (job) (rate(strew_requests_total{operation!="Admin"}[5m])) > 0.05
        for: 10m
        labels: {severity: page}
        annotations:
          summary: More than 5% of requests fail.
      - alert: StrewNodeDown
        expr: min by (job, node) (strew_node_up) == 0
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "Node {{ $labels.node }} does not answer."
      # It lasts through the end of the grace period, since the disk still has to be replaced.
      - alert: StrewDriveOffline
        expr: max by (job, node, drive) (strew_drive_state{state=~"offline|abandoned"}) == 1
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "Drive {{ $labels.drive }} on {{ $labels.node }} is out. Replace it, then `strew drive forget` it."
      - alert: StrewDiskFailing
        expr: max by (job, node, drive) (strew_drive_predicts_failure) == 1
        labels: {severity: ticket}
        annotations:
          summary: "The disk of drive {{ $labels.drive }} on {{ $labels.node }} predicts its own failure."
      - alert: StrewCertificateEnding
        expr: strew_certificate_left_seconds < 21 * 24 * 3600
        labels: {severity: ticket}
        annotations:
          summary: "The {{ $labels.use }} certificate of {{ $labels.instance }} ends within three weeks."
      - alert: StrewStaysDegraded
        expr: max by (job) (strew_health{state="degraded"}) == 1
        for: 6h
        labels: {severity: ticket}
        annotations:
          summary: Repair has not caught up in six hours. It may be paused, or need another drive.
      - alert: StrewDriveFilling
        expr: >
          min by (job, node, drive) (strew_drive_free_bytes / strew_drive_capacity_bytes) < 0.15
          and on (job, drive) strew_drive_state{state="online"} == 1
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: "Drive {{ $labels.drive }} on {{ $labels.node }} is over 85% full."
      - alert: StrewMirrorBehind
        expr: >
          max by (job) (strew_failing_mirrors) > 0 or max by (job) (strew_failing_webhooks) > 0
          or max by (job) (strew_longest_mirror_lag_seconds) > 3600
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: A mirror or a webhook is failing, or a mirror is over an hour behind. See `strew status`.
