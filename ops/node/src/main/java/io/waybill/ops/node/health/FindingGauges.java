package io.waybill.ops.node.health;

import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.MultiGauge;
import io.micrometer.core.instrument.Tags;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;

/** Publishes the findings as the metric {@code waybill_findings}, which the alert rules use. */
public final class FindingGauges {
    /** Bounds the series of each kind of finding. */
    private static final int MAX_SUBJECTS = 200;

    private final HealthSurvey survey;
    private final MultiGauge gauges;

    public FindingGauges(HealthSurvey survey, MeterRegistry meters) {
        this.survey = survey;
        gauges = MultiGauge.builder("waybill.findings").register(meters);
    }

    /** Starts a survey at each scrape. A scrape must not wait for Kafka, so it shows the previous survey's findings. */
    public void refresh() {
        survey.findings(false).thenAccept(this::show);
    }

    private synchronized void show(List<Finding> findings) {
        Map<String, List<String>> subjects = findings.stream()
                .collect(Collectors.groupingBy(
                        Finding::name,
                        Collectors.mapping(finding -> finding.subject().title(), Collectors.toList())));
        List<MultiGauge.Row<?>> rows = new ArrayList<>();
        subjects.forEach((name, titles) -> titles.stream()
                .distinct()
                .limit(MAX_SUBJECTS)
                .forEach(title -> rows.add(MultiGauge.Row.of(Tags.of("name", name, "subject", title), 1))));
        gauges.register(rows);
    }
}
