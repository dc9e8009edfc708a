# Prometheus alert rules, for nodes that are scraped as the job "waybill". The nodes judge their site's health themselves,
# and show it as waybill_findings. These rules only say how long a finding may last before someone is called.
groups:
  - name: waybill
    rules:
      - alert: WaybillNodeDown
        expr: up{job="waybill"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} does not answer. Read logs/waybill.log in its data folder."
      - alert: WaybillCallsUnanswered
        expr: max by (name, subject) (waybill_findings{name=~"NotReady|NodeSilent|Unreadable|Stalled"}) > 0
        for: 5m
        labels: { severity: critical }
        annotations: &finding
          summary: "{{ $labels.name }}: {{ $labels.subject }}. waybill doctor has the cause and the remedy."
      - alert: WaybillDiskNearlyFull
        expr: max by (name, subject) (waybill_findings{name="DiskFull"}) > 0
        for: 5m
        labels: { severity: critical }
        annotations: *finding
      - alert: WaybillDiskFilling
        expr: max by (name, subject) (waybill_findings{name="DiskFilling"}) > 0
        for: 30m
        labels: { severity: warning }
        annotations: *finding
      # A link that comes and goes is normal, so these three wait long.
      - alert: WaybillLinkDown
        expr: max by (name, subject) (waybill_findings{name="LinkDown"}) > 0
        for: 6h
        labels: { severity: warning }
        annotations: *finding
      - alert: WaybillLinkBacklogOld
        expr: max by (name, subject) (waybill_findings{name="LinkBacklogOld"}) > 0
        for: 5h
        labels: { severity: warning }
        annotations: *finding
      - alert: WaybillLinkHeldBack
        expr: max by (name, subject) (waybill_findings{name="LinkHeldBack"}) > 0
        for: 1h
        labels: { severity: warning }
        annotations: *finding
      - alert: WaybillDeadLetters
        expr: max by (name, subject) (waybill_findings{name="DeadLetters"}) > 0
        for: 5m
        labels: { severity: warning }
        annotations: *finding
      - alert: WaybillGroupBacklogOld
        expr: max by (name, subject) (waybill_findings{name="GroupBacklogOld"}) > 0
        for: 5m
        labels: { severity: warning }
        annotations: *finding
      - alert: WaybillHasWarnings
        expr: max by (name, subject) (waybill_findings{name!~"NotReady|NodeSilent|Unreadable|Stalled|DiskFull|DiskFilling|LinkDown|LinkBacklogOld|LinkHeldBack|DeadLetters|GroupBacklogOld"}) > 0
        for: 15m
        labels: { severity: warning }
        annotations: *finding
