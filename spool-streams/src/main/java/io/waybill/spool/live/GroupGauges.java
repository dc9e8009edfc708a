package io.waybill.spool.live;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.spool.GroupInfo;
import io.waybill.avro.spool.GroupList;
import io.waybill.avro.spool.SurveyGroups;
import io.waybill.eventlog.Edition;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.host.Service;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.function.ToLongFunction;

/** The metrics of groups and routes. A scrape must not wait for Kafka, so they show a reading that is a few seconds old. */
public final class GroupGauges {
    private static final Duration REFRESH = Duration.ofSeconds(5);

    /** Bounds the heap that they take, and the size of a scrape. */
    private static final int MAX_SHOWN = 5000;

    private record Series(String kind, String spool, String name) {}

    private final Host host;
    private final Service service;
    private final Map<Series, List<Runnable>> shown = new HashMap<>();
    private volatile Map<Series, GroupInfo> latest = Map.of();

    private GroupGauges(Host host, Service service) {
        this.host = host;
        this.service = service;
    }

    public static void keep(Host host, Service service) {
        new GroupGauges(host, service).refreshLater();
    }

    private void refreshLater() {
        host.timers()
                .after(
                        REFRESH,
                        () -> Futures.attempt(() -> gather("", new HashMap<>()))
                                .whenCompleteAsync(
                                        (found, failure) -> {
                                            refreshLater();
                                            show(failure == null ? found : Map.of());
                                        },
                                        host.timers()));
    }

    /** The partitions share one cursor, which is that of the one that has got least far. */
    private CompletableFuture<Map<Series, GroupInfo>> gather(String after, Map<Series, GroupInfo> found) {
        if (host.edition() < Edition.SECOND) {
            return completedFuture(found);
        }
        return service.readAll(new SurveyGroups(after)).thenCompose(readings -> {
            List<GroupList> pages = readings.stream()
                    .map(reading -> reading.as(GroupList.class))
                    .toList();
            pages.stream()
                    .flatMap(page -> page.getGroups().stream())
                    .forEach(group -> found.put(
                            new Series(
                                    group.getRoute() == null ? "group" : "route", group.getSpool(), group.getGroup()),
                            group));
            return pages.stream()
                    .map(GroupList::getNext)
                    .filter(next -> next != null && found.size() < MAX_SHOWN)
                    .min(Names::compare)
                    .map(next -> gather(next, found))
                    .orElseGet(() -> completedFuture(found));
        });
    }

    private void show(Map<Series, GroupInfo> found) {
        latest = found;
        List.copyOf(shown.keySet()).stream()
                .filter(series -> !found.containsKey(series))
                .forEach(series -> requireNonNull(shown.remove(series)).forEach(Runnable::run));
        found.keySet().forEach(series -> shown.computeIfAbsent(series, this::register));
    }

    private List<Runnable> register(Series series) {
        Map<String, ToLongFunction<GroupInfo>> figures = new HashMap<>(Map.of(
                "waiting", GroupInfo::getWaiting, "lost", GroupInfo::getLost, "oldest.age.seconds", this::ageOf));
        if (series.kind().equals("group")) {
            figures.putAll(Map.of(
                    "in.flight",
                    GroupInfo::getInFlight,
                    "dead",
                    GroupInfo::getDead,
                    "acknowledged",
                    GroupInfo::getAcknowledged));
        }
        return figures.entrySet().stream()
                .map(figure -> host.gauge(
                        "waybill." + series.kind() + "." + figure.getKey(),
                        () -> {
                            GroupInfo group = latest.get(series);
                            return group == null
                                    ? Double.NaN
                                    : (double) figure.getValue().applyAsLong(group);
                        },
                        "spool",
                        series.spool(),
                        series.kind(),
                        series.name()))
                .toList();
    }

    private long ageOf(GroupInfo group) {
        return group.getOldest() == null
                ? 0
                : Math.max(
                        Duration.between(group.getOldest(), host.timers().now()).toSeconds(), 0);
    }
}
