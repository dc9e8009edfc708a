package io.waybill.ops.cli.hub;

import java.time.Duration;
import java.time.Instant;
import java.time.format.DateTimeFormatter;
import java.time.format.DateTimeParseException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;

/** Reads what an HTTP response allows a shared cache (RFC 9111). The hub cannot revalidate, so what needs that is not kept. */
final class CacheHeaders {
    private static final List<String> FORBIDDING = List.of("no-store", "no-cache", "private");

    private final Map<String, List<String>> headers = new HashMap<>();

    CacheHeaders(Map<String, List<String>> given) {
        given.forEach(
                (name, values) -> headers.computeIfAbsent(name.toLowerCase(Locale.ROOT), absent -> new ArrayList<>())
                        .addAll(values));
    }

    /** Returns how long the response may be cached, or empty if there is no limit. An unreadable limit counts as zero. */
    Optional<Duration> keep(Instant now) {
        if (forbidsKeeping()) {
            return Optional.of(Duration.ZERO);
        }
        Duration age = items("age")
                .map(CacheHeaders::seconds)
                .max(Comparator.naturalOrder())
                .orElse(Duration.ZERO);
        return directive("s-maxage")
                .or(() -> directive("max-age"))
                .or(() -> values("expires")
                        .findFirst()
                        .map(expires -> Duration.between(
                                values("date")
                                        .findFirst()
                                        .flatMap(CacheHeaders::time)
                                        .orElse(now),
                                time(expires).orElse(Instant.EPOCH))))
                .map(lifetime -> lifetime.compareTo(age) > 0 ? lifetime.minus(age) : Duration.ZERO);
    }

    boolean mayGoStale() {
        return !forbidsKeeping() && items("cache-control").noneMatch(item -> item.endsWith("-revalidate"));
    }

    private boolean forbidsKeeping() {
        return FORBIDDING.stream().anyMatch(word -> items("cache-control").anyMatch(item -> item.startsWith(word)))
                || items("vary").anyMatch("*"::equals)
                || (!headers.containsKey("cache-control") && items("pragma").anyMatch("no-cache"::equals));
    }

    private Optional<Duration> directive(String name) {
        return items("cache-control")
                .filter(item -> item.startsWith(name))
                .map(item -> seconds(item.substring(name.length()).replaceAll("[=\" ]", "")))
                .min(Comparator.naturalOrder());
    }

    private Stream<String> values(String name) {
        return headers.getOrDefault(name, List.of()).stream();
    }

    private Stream<String> items(String name) {
        return values(name)
                .flatMap(value -> Stream.of(value.split(",", -1)))
                .map(item -> item.strip().toLowerCase(Locale.ROOT));
    }

    private static Duration seconds(String text) {
        return Duration.ofSeconds(
                !text.matches("\\d+") ? 0 : text.length() > 9 ? Integer.MAX_VALUE : Long.parseLong(text));
    }

    private static Optional<Instant> time(String text) {
        try {
            return Optional.of(DateTimeFormatter.RFC_1123_DATE_TIME.parse(text.strip(), Instant::from));
        } catch (DateTimeParseException e) {
            return Optional.empty();
        }
    }
}
