# Prometheus alert rules, for nodes that are scraped as the job "waybill". docs/troubleshooting.md has the remedies.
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
        expr: sum by (instance) (rate(waybill_unanswered_total[2m])) > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} tells callers to try again. Check its disk and its Kafka."
      - alert: WaybillDiskNearlyFull
        expr: waybill_disk_free_bytes < 2^30
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} will soon refuse writes. Set history.keep, or give it a larger disk."
      - alert: WaybillDiskFilling
        expr: waybill_disk_days_left <= 30
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: "The disk of {{ $labels.instance }} is full in {{ $value | printf \"%.0f\" }} days at its present rate. Set history.keep, or give it a larger disk."
      - alert: WaybillHasWarnings
        expr: waybill_warnings > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} needs a person. waybill doctor says why."
      # A link that comes and goes is normal, so the age of its backlog counts, and not its state.
      - alert: WaybillLinkBacklogOld
        expr: max by (site) (waybill_link_backlog_age_seconds) > 6 * 3600
        labels: { severity: warning }
        annotations:
          summary: "Messages for {{ $labels.site }} have waited for over six hours. waybill link list says why."
      - alert: WaybillLinkHeldBack
        expr: max by (site) (waybill_link_held_back) == 1 and max by (site) (waybill_link_backlog_messages) > 0
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "The link to {{ $labels.site }} is paused or over its budget, and messages wait."
      - alert: WaybillDeadLetters
        expr: max by (spool, group) (waybill_group_dead) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The group {{ $labels.group }} of {{ $labels.spool }} has given up on messages. waybill spool dead lists them."
      - alert: WaybillGroupBacklogOld
        expr: max by (spool, group) (waybill_group_oldest_age_seconds) > 3600
        labels: { severity: warning }
        annotations:
          summary: "A message has waited for over an hour in the group {{ $labels.group }} of {{ $labels.spool }}."
