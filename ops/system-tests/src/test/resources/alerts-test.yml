# For promtool: each alert stays quiet on a sound series, and fires on one that is not.
rule_files: [../../../../deploy/alerts.yml]
tests:
  - interval: 1m
    input_series:
      - { series: 'up{job="waybill", instance="well"}', values: 1x130 }
      - { series: 'up{job="waybill", instance="ill"}', values: 1x60 0x70 }
      - { series: 'waybill_unanswered_total{instance="well"}', values: 3x130 }
      - { series: 'waybill_unanswered_total{instance="ill"}', values: 0x60 1+1x70 }
      - { series: 'waybill_disk_free_bytes{instance="well"}', values: 5e10x130 }
      - { series: 'waybill_disk_free_bytes{instance="ill"}', values: 5e10x60 5e8x70 }
      - { series: 'waybill_disk_days_left{instance="well"}', values: 400x130 }
      - { series: 'waybill_disk_days_left{instance="ill"}', values: 400x60 29x70 }
      - { series: 'waybill_warnings{instance="well"}', values: 0x130 }
      - { series: 'waybill_warnings{instance="ill"}', values: 0x60 1x70 }
      - { series: 'waybill_link_backlog_age_seconds{site="well"}', values: 600x130 }
      - { series: 'waybill_link_backlog_age_seconds{site="ill"}', values: 0x60 30000x70 }
      - { series: 'waybill_link_held_back{site="well"}', values: 1x130 }
      - { series: 'waybill_link_held_back{site="ill"}', values: 0x60 1x70 }
      - { series: 'waybill_link_backlog_messages{site="well"}', values: 0x130 }
      - { series: 'waybill_link_backlog_messages{site="ill"}', values: 9x130 }
      - { series: 'waybill_group_dead{spool="orders", group="well"}', values: 0x130 }
      - { series: 'waybill_group_dead{spool="orders", group="ill"}', values: 0x60 1x70 }
      - { series: 'waybill_group_oldest_age_seconds{spool="orders", group="well"}', values: 5x130 }
      - { series: 'waybill_group_oldest_age_seconds{spool="orders", group="ill"}', values: 0x60 4000x70 }
    promql_expr_test:
      - { expr: ALERTS, eval_time: 60m, exp_samples: [] }
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 130m
        exp_samples:
          - { labels: '{alertname="WaybillNodeDown"}', value: 1 }
          - { labels: '{alertname="WaybillCallsUnanswered"}', value: 1 }
          - { labels: '{alertname="WaybillDiskNearlyFull"}', value: 1 }
          - { labels: '{alertname="WaybillDiskFilling"}', value: 1 }
          - { labels: '{alertname="WaybillHasWarnings"}', value: 1 }
          - { labels: '{alertname="WaybillLinkBacklogOld"}', value: 1 }
          - { labels: '{alertname="WaybillLinkHeldBack"}', value: 1 }
          - { labels: '{alertname="WaybillDeadLetters"}', value: 1 }
          - { labels: '{alertname="WaybillGroupBacklogOld"}', value: 1 }
