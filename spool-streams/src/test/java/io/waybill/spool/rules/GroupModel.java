package io.waybill.spool.rules;

import static java.util.Objects.requireNonNull;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.spool.DeadDropped;
import io.waybill.avro.spool.DeadRedriven;
import io.waybill.avro.spool.ExpiryPlanned;
import io.waybill.avro.spool.GroupConfigured;
import io.waybill.avro.spool.GroupCreated;
import io.waybill.avro.spool.GroupRemoved;
import io.waybill.avro.spool.GroupRewound;
import io.waybill.avro.spool.GroupSettings;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.MessageCancelled;
import io.waybill.avro.spool.MessageSpooled;
import io.waybill.avro.spool.MessagesAcknowledged;
import io.waybill.avro.spool.MessagesCleared;
import io.waybill.avro.spool.MessagesDied;
import io.waybill.avro.spool.MessagesDiscarded;
import io.waybill.avro.spool.MessagesDropped;
import io.waybill.avro.spool.MessagesExpired;
import io.waybill.avro.spool.MessagesGivenBack;
import io.waybill.avro.spool.MessagesLeased;
import io.waybill.avro.spool.MessagesLost;
import io.waybill.avro.spool.MessagesPassed;
import io.waybill.avro.spool.Span;
import io.waybill.avro.spool.SpoolRemoved;
import io.waybill.avro.spool.TryFailed;
import io.waybill.eventlog.Event;
import io.waybill.spool.rules.state.Spans;
import io.waybill.spool.rules.state.SpoolMessages;
import io.waybill.spool.rules.state.Subjects;
import java.time.Instant;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.apache.avro.specific.SpecificRecordBase;

/** A spool's groups as plain sets, which follow the events and check that each could happen. */
final class GroupModel {
    /** One group. Its open messages are those that are neither settled nor gone. */
    static final class Team {
        final NavigableMap<Long, Message> open = new TreeMap<>();
        final Set<Long> leased = new HashSet<>();
        final Map<Long, Message> dead = new HashMap<>();
        final Map<Long, Integer> tries = new HashMap<>();

        /** Those that have joined their key's line out of turn, as a redriven one does. */
        final Set<Long> late = new HashSet<>();

        GroupSettings settings = GroupSettings.newBuilder().build();

        boolean wants(Message message) {
            return Subjects.matches(settings.getSubjects(), message.getSubject());
        }
    }

    final Map<String, Team> teams = new TreeMap<>();

    private final NavigableMap<Long, Message> stored = new TreeMap<>();

    int size() {
        return stored.size();
    }

    void apply(Event event) {
        SpecificRecordBase payload = (SpecificRecordBase) event.payload();
        if (payload instanceof MessageSpooled spooled) {
            stored.put(spooled.getSeq(), spooled.getMessage());
            teams.values().stream()
                    .filter(team -> team.wants(spooled.getMessage()))
                    .forEach(team -> team.open.put(spooled.getSeq(), spooled.getMessage()));
        } else if (payload instanceof MessageCancelled cancelled) {
            remove(List.of(cancelled.getSeq()));
            teams.values().forEach(team -> team.dead.remove(cancelled.getSeq()));
        } else if (payload instanceof MessagesExpired expired) {
            remove(expired.getMessages().stream().map(ExpiryPlanned::getSeq).toList());
        } else if (payload instanceof MessagesDropped dropped) {
            remove(List.copyOf(stored.headMap(dropped.getThrough(), true).keySet()));
        } else if (payload instanceof MessagesCleared cleared) {
            assertThat(Spans.numbers(cleared.getMessages())).noneMatch(this::isOwed);
            remove(Spans.numbers(cleared.getMessages()));
        } else if (payload instanceof MessagesDiscarded discarded) {
            remove(stored.keySet().stream()
                    .filter(seq -> (seq <= discarded.getThrough() && !isOwed(seq))
                            || SpoolMessages.hasExpired(stored.get(seq), event.time()))
                    .toList());
        } else if (payload instanceof SpoolRemoved) {
            stored.clear();
            teams.clear();
        } else if (payload instanceof GroupRemoved removed) {
            teams.remove(removed.getGroup());
        } else if (payload.hasField("group")) {
            apply(payload, teams.computeIfAbsent((String) payload.get("group"), absent -> new Team()), event.time());
        }
    }

    private void apply(SpecificRecordBase event, Team team, Instant now) {
        if (event instanceof GroupCreated created) {
            team.settings = created.getSettings();
            start(team, created.getAfter());
        } else if (event instanceof GroupConfigured configured) {
            team.settings = configured.getSettings();
        } else if (event instanceof GroupRewound rewound) {
            start(team, rewound.getAfter());
        } else if (event.hasField("messages")) {
            for (Object span : (List<?>) event.get("messages")) {
                Spans.numbers(List.of((Span) span)).forEach(seq -> apply(event, team, seq, now));
            }
        }
        if (event instanceof MessagesLeased || event instanceof MessagesPassed) {
            team.dead.keySet().removeIf(seq -> seq <= (Long) event.get("through") && team.open.containsKey(seq));
        }
    }

    private void apply(SpecificRecord event, Team team, long seq, Instant now) {
        if (event instanceof MessagesLeased) {
            checkLease(team, seq, now);
            team.leased.add(seq);
        } else if (event instanceof TryFailed || event instanceof MessagesGivenBack) {
            assertThat(team.leased.remove(seq)).isTrue();
            team.tries.merge(seq, event instanceof TryFailed ? 0 : -1, Integer::sum);
        } else if (event instanceof MessagesAcknowledged
                || event instanceof MessagesLost
                || event instanceof MessagesDied) {
            Message settled = team.open.remove(seq);
            assertThat(settled).as("message %d was settled once", seq).isNotNull();
            assertThat(!(event instanceof MessagesLost) || SpoolMessages.hasExpired(settled, now))
                    .isTrue();
            team.leased.remove(seq);
            team.tries.remove(seq);
            if (event instanceof MessagesDied) {
                team.dead.put(seq, settled);
            }
        } else if (event instanceof DeadRedriven) {
            team.open.put(seq, requireNonNull(team.dead.remove(seq)));
            team.late.add(seq);
        } else if (event instanceof DeadDropped) {
            assertThat(team.dead.remove(seq)).isNotNull();
        }
    }

    private static void checkLease(Team team, long seq, Instant now) {
        Message message = team.open.get(seq);
        assertThat(message).as("message %d is open", seq).isNotNull();
        assertThat(team.settings.getPaused()).isFalse();
        assertThat(team.leased).doesNotContain(seq);
        assertThat(SpoolMessages.hasExpired(message, now)).isFalse();
        assertThat(team.tries.merge(seq, 1, Integer::sum)).isLessThanOrEqualTo(team.settings.getMaxTries());
        team.open.forEach((other, neighbour) -> {
            if (other != seq
                    && message.getOrderKey() != null
                    && message.getOrderKey().equals(neighbour.getOrderKey())) {
                assertThat(team.leased).doesNotContain(other);
                assertThat(other > seq || neighbour.getDue() != null || team.late.contains(other))
                        .as("%d has not passed %d", seq, other)
                        .isTrue();
            }
        });
    }

    private void start(Team team, long after) {
        Stream.of(team.open.keySet(), team.leased, team.tries.keySet(), team.late)
                .forEach(Set::clear);
        stored.tailMap(after, false).forEach((seq, message) -> {
            if (team.wants(message)) {
                team.open.put(seq, message);
            }
        });
    }

    private boolean isOwed(long seq) {
        return teams.values().stream().anyMatch(team -> team.open.containsKey(seq));
    }

    private void remove(List<Long> numbers) {
        for (Long seq : numbers) {
            if (stored.remove(seq) != null) {
                teams.values().forEach(team -> {
                    team.open.remove(seq);
                    team.leased.remove(seq);
                });
            }
        }
    }
}
