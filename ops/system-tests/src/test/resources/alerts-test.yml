# For promtool: each alert stays quiet on a finding that passes soon, and fires on one that stays.
rule_files: [../../../../deploy/alerts.yml]
tests:
  - interval: 1m
    input_series:
      - { series: 'up{job="waybill", instance="well"}', values: 1x430 }
      - { series: 'up{job="waybill", instance="ill"}', values: 1x60 0x370 }
      - { series: 'waybill_findings{name="LinkDown", subject="well"}', values: 1x200 stale }
      - { series: 'waybill_findings{name="Stalled", subject="well"}', values: 1x2 stale }
      - { series: 'waybill_findings{name="NotReady", subject="ill"}', values: _x61 1x370 }
      - { series: 'waybill_findings{name="DiskFull", subject="ill"}', values: _x61 1x370 }
      - { series: 'waybill_findings{name="DiskFilling", subject="ill"}', values: _x61 1x370 }
      - { series: 'waybill_findings{name="LinkDown", subject="ill"}', values: _x61 1x370 }
      - { series: 'waybill_findings{name="LinkBacklogOld", subject="ill"}', values: _x61 1x370 }
      - { series: 'waybill_findings{name="LinkHeldBack", subject="ill"}', values: _x61 1x370 }
      - { series: 'waybill_findings{name="DeadLetters", subject="ill"}', values: _x61 1x370 }
      - { series: 'waybill_findings{name="GroupBacklogOld", subject="ill"}', values: _x61 1x370 }
      - { series: 'waybill_findings{name="NoQuorum", subject="ill"}', values: _x61 1x370 }
    promql_expr_test:
      - { expr: 'ALERTS{alertstate="firing"}', eval_time: 60m, exp_samples: [] }
      - { expr: 'count_over_time(ALERTS{alertstate="firing", subject="well"}[430m])', eval_time: 430m, exp_samples: [] }
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 430m
        exp_samples:
          - { labels: '{alertname="WaybillNodeDown"}', value: 1 }
          - { labels: '{alertname="WaybillCallsUnanswered"}', value: 1 }
          - { labels: '{alertname="WaybillDiskNearlyFull"}', value: 1 }
          - { labels: '{alertname="WaybillDiskFilling"}', value: 1 }
          - { labels: '{alertname="WaybillLinkDown"}', value: 1 }
          - { labels: '{alertname="WaybillLinkBacklogOld"}', value: 1 }
          - { labels: '{alertname="WaybillLinkHeldBack"}', value: 1 }
          - { labels: '{alertname="WaybillDeadLetters"}', value: 1 }
          - { labels: '{alertname="WaybillGroupBacklogOld"}', value: 1 }
          - { labels: '{alertname="WaybillHasWarnings"}', value: 1 }
