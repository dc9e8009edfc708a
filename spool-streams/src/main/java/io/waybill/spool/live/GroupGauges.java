package io.waybill.spool.live;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.spool.GroupInfo;
import io.waybill.avro.spool.GroupList;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.host.Host;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import java.util.function.ToLongFunction;

/** Publishes the metrics of groups and routes. The values are a few seconds old, because a scrape must not wait for Kafka. */
public final class GroupGauges {
    private static final Duration REFRESH_INTERVAL = Duration.ofSeconds(5);

    /** This limit bounds the heap that the gauges take, and the size of a scrape. */
    private static final int MAX_GROUPS = 5000;

    private record Series(String kind, String spool, String name) {}

    private final Host host;
    private final Function<String, CompletableFuture<GroupList>> survey;
    private final Map<Series, List<Runnable>> registered = new HashMap<>();
    private volatile Map<Series, GroupInfo> latest = Map.of();

    private GroupGauges(Host host, Function<String, CompletableFuture<GroupList>> survey) {
        this.host = host;
        this.survey = survey;
    }

    public static void start(Host host, Function<String, CompletableFuture<GroupList>> survey) {
        new GroupGauges(host, survey).refreshLater();
    }

    private void refreshLater() {
        host.timers()
                .after(
                        REFRESH_INTERVAL,
                        () -> Futures.attempt(() -> readAll("", new HashMap<>()))
                                .whenCompleteAsync(
                                        (found, failure) -> {
                                            refreshLater();
                                            publish(failure == null ? found : Map.of());
                                        },
                                        host.timers()));
    }

    private CompletableFuture<Map<Series, GroupInfo>> readAll(String after, Map<Series, GroupInfo> found) {
        return survey.apply(after).thenCompose(page -> {
            page.getGroups()
                    .forEach(group -> found.put(
                            new Series(
                                    group.getRoute() == null ? "group" : "route", group.getSpool(), group.getGroup()),
                            group));
            return page.getNext() != null && found.size() < MAX_GROUPS
                    ? readAll(page.getNext(), found)
                    : completedFuture(found);
        });
    }

    private void publish(Map<Series, GroupInfo> found) {
        latest = found;
        List.copyOf(registered.keySet()).stream()
                .filter(series -> !found.containsKey(series))
                .forEach(series -> requireNonNull(registered.remove(series)).forEach(Runnable::run));
        found.keySet().forEach(series -> registered.computeIfAbsent(series, this::register));
    }

    private List<Runnable> register(Series series) {
        Map<String, ToLongFunction<GroupInfo>> gauges = new HashMap<>(Map.of(
                "waiting", GroupInfo::getWaiting, "lost", GroupInfo::getLost, "oldest.age.seconds", this::ageOf));
        if (series.kind().equals("group")) {
            gauges.putAll(Map.of(
                    "in.flight",
                    GroupInfo::getInFlight,
                    "dead",
                    GroupInfo::getDead,
                    "acknowledged",
                    GroupInfo::getAcknowledged));
        }
        return gauges.entrySet().stream()
                .map(gauge -> host.gauge(
                        "waybill." + series.kind() + "." + gauge.getKey(),
                        () -> {
                            GroupInfo group = latest.get(series);
                            return group == null
                                    ? Double.NaN
                                    : (double) gauge.getValue().applyAsLong(group);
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
