package io.waybill.eventlog.engine.site;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.RefusalKind;
import io.waybill.avro.engine.BackupIndex;
import io.waybill.eventlog.Edition;
import io.waybill.eventlog.Fault;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.decide.ServiceTopics;
import io.waybill.eventlog.engine.kafka.KafkaLog;
import io.waybill.eventlog.engine.kafka.KeyValueTopic;
import io.waybill.eventlog.engine.kafka.SharedTopics;
import io.waybill.eventlog.engine.kafka.TopicPlan;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.Set;
import java.util.TreeMap;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.apache.kafka.clients.admin.TopicDescription;

/**
 * Records a site's format, identity and topics in {@code waybill.site}. The first value written under a name stands for
 * good, except for the format, which can rise. The manifest lets a node tell a lost topic from one that never existed.
 */
public final class SiteManifest implements AutoCloseable {

    static final String TOPIC = "waybill.site";
    private static final String NAME = "name";
    private static final String TOPIC_ENTRY = "topic ";
    private static final String SCHEMA_ENTRY = "schema ";
    private static final String FORMAT = "format";

    /** A restore sets this entry when it begins. */
    private static final String COPY = "copy";

    /** A restore sets this entry when it is complete. */
    private static final String RESTORED = "restored";

    private static final Problem SITE_EXISTS = new Problem("SiteExists", RefusalKind.CONFLICT);

    private final KafkaLog log;
    private final Map<String, String> entries = new ConcurrentHashMap<>();
    private final Set<TopicPlan> ensured = ConcurrentHashMap.newKeySet();
    private final KeyValueTopic entryTopic;

    private SiteManifest(KafkaLog log) {
        this.log = log;
        entryTopic = new KeyValueTopic(
                log,
                TOPIC,
                (name, value) -> entries.merge(
                        name,
                        value,
                        (first, later) -> name.equals(FORMAT) && numberIn(later) > numberIn(first) ? later : first));
    }

    /**
     * Opens the site on this cluster, or founds one.
     *
     * @param partitions the count for a new site, which an existing one must have too; empty takes what is there
     * @param mayFound false for a node that has been part of a site before
     */
    public static SiteManifest open(KafkaLog log, OptionalInt partitions, boolean mayFound) {
        Set<String> existing = TopicPlan.existing(log, mayFound ? List.of() : List.of(TOPIC));
        if (!existing.contains(TOPIC) && existing.contains(SharedTopics.CHUNKS)) {
            throw new Fault("the cluster has Waybill's topics but not " + TOPIC + ", which describes them; restore it");
        }
        if (!existing.contains(TOPIC) && !mayFound) {
            throw new Fault(
                    "this node has data, but its site is not on this cluster; use the right one, or choose another --data");
        }
        return open(log, manifest -> {
            if (manifest.entries.containsKey(COPY) && !manifest.entries.containsKey(RESTORED)) {
                throw new Fault(
                        "a restore of this site has not finished; wait for it, or remove the site and restore again");
            }
            manifest.found(partitions);
        });
    }

    /** Founds the site of a backup on a cluster that has none. No node starts on it before {@link #finishRestore}. */
    public static SiteManifest foundFrom(KafkaLog log, BackupIndex backup) {
        Supplier<RefusedException> taken = () -> SITE_EXISTS.exception(
                "there is a site here already; restore to a new data folder, or to a cluster without %s* topics, before any node starts",
                ServiceTopics.PREFIX);
        if (TopicPlan.existing(log, List.of()).stream().anyMatch(topic -> topic.startsWith(ServiceTopics.PREFIX))) {
            throw taken.get();
        }
        return open(log, manifest -> {
            String copy = UUID.randomUUID().toString();
            manifest.record(Map.of(COPY, copy, "id", backup.getSiteId()));
            if (!manifest.copyId().equals(copy) || !manifest.siteId().equals(backup.getSiteId())) {
                throw taken.get();
            }
            manifest.found(OptionalInt.of(backup.getPartitions()));
            manifest.siteName(Optional.ofNullable(backup.getSiteName()));
        });
    }

    private static SiteManifest open(KafkaLog log, Consumer<SiteManifest> setUp) {
        TopicPlan.create(log, List.of(TopicPlan.kept(TOPIC, 1)));
        SiteManifest manifest = new SiteManifest(log);
        try {
            setUp.accept(manifest);
            return manifest;
        } catch (RuntimeException e) {
            manifest.close();
            throw e;
        }
    }

    /** Returns an id like {@link #siteId()} that changes with a restore, which makes the nodes' local state obsolete. */
    public String copyId() {
        return entries.getOrDefault(COPY, siteId());
    }

    /** Returns an id that tells this site from every other, and from itself after a wipe. */
    public String siteId() {
        return entry("id");
    }

    /** Returns the site's name. The first name that a node gives stands for good, because other sites know it by that. */
    public String siteName(Optional<String> given) {
        String name = given.map(this::claimName).or(this::givenName).orElse(SiteNames.LOCAL);
        if (!given.orElse(name).equals(name)) {
            throw new Fault("this site is named %s, and that cannot change to %s".formatted(name, given.orElseThrow()));
        }
        return name;
    }

    /** Records the name unless the site has one, and returns the one that stands. */
    String claimName(String name) {
        record(Map.of(NAME, name));
        return entry(NAME);
    }

    public Optional<String> givenName() {
        return Optional.ofNullable(entries.get(NAME));
    }

    /** Returns whether any node of the site has ever run that service. */
    public boolean hasService(String name) {
        return entries.containsKey(TOPIC_ENTRY + new ServiceTopics(name).events());
    }

    /** Returns the names of the services that any node of the site has ever run. */
    public List<String> services() {
        String prefix = TOPIC_ENTRY + ServiceTopics.PREFIX;
        return entries.keySet().stream()
                .filter(name -> name.startsWith(prefix) && name.endsWith(".events"))
                .map(name -> name.substring(prefix.length(), name.lastIndexOf('.')))
                .toList();
    }

    public void finishRestore() {
        record(Map.of(RESTORED, "true"));
    }

    /** Returns the site's {@link Edition}, as far as this process has read the manifest. */
    public int format() {
        return numberIn(entry(FORMAT));
    }

    /** Reads the manifest to its end, and returns the site's {@link Edition}. */
    public int latestFormat() {
        confirm();
        return format();
    }

    /** Reads the manifest to its end. */
    void confirm() {
        entryTopic.confirm();
    }

    /** Rewrites the whole topic, because release 1 reads only the first format entry and must refuse the site. */
    void raiseFormat() {
        entryTopic.rewrite(() -> {
            Map<String, String> all = new TreeMap<>(entries);
            all.put(FORMAT, String.valueOf(Math.max(format(), Edition.NEWEST)));
            return all;
        });
    }

    /** Returns the fingerprint of the schema that each id stands for in this site's records. */
    Map<Integer, String> schemas() {
        return entries.entrySet().stream()
                .filter(entry -> entry.getKey().matches(SCHEMA_ENTRY + "\\d{1,9}"))
                .collect(Collectors.toMap(
                        entry -> Integer.valueOf(entry.getKey().substring(SCHEMA_ENTRY.length())),
                        Map.Entry::getValue));
    }

    void recordSchemas(Map<Integer, String> fingerprints) {
        record(fingerprints.entrySet().stream()
                .collect(Collectors.toMap(schema -> SCHEMA_ENTRY + schema.getKey(), Map.Entry::getValue)));
    }

    public int partitions() {
        return Integer.parseInt(entry("partitions"));
    }

    /** Creates the topics that are new to the site, and refuses any that has gone or changed. */
    public void ensureTopics(List<TopicPlan> plans) {
        if (ensured.containsAll(plans)) {
            return;
        }
        List<String> known = plans.stream()
                .map(TopicPlan::name)
                .filter(name -> entries.containsKey(TOPIC_ENTRY + name))
                .toList();
        Set<String> existing = TopicPlan.existing(log, known);
        for (String name : known) {
            if (!existing.contains(name)) {
                throw new Fault("the topic " + name + " has been deleted; restore it");
            }
        }
        Map<String, TopicDescription> topics = TopicPlan.create(log, plans);
        Map<String, String> ids = new TreeMap<>();
        for (TopicPlan plan : plans) {
            TopicDescription topic = requireNonNull(topics.get(plan.name()));
            if (topic.partitions().size() != plan.partitions()) {
                throw new Fault("the topic %s has %d partitions and must have %d, or keys would change places"
                        .formatted(plan.name(), topic.partitions().size(), plan.partitions()));
            }
            ids.put(TOPIC_ENTRY + plan.name(), topic.topicId().toString());
        }
        record(ids);
        ids.forEach((name, id) -> {
            if (!entry(name).equals(id)) {
                throw new Fault("the " + name + " has been deleted and created again; restore the original");
            }
        });
        ensured.addAll(plans);
    }

    private void found(OptionalInt partitions) {
        String format = entries.getOrDefault(FORMAT, String.valueOf(Edition.NEWEST));
        if (numberIn(format) < Edition.FIRST || numberIn(format) > Edition.NEWEST) {
            throw new Fault("the site has format %s, and this Waybill knows format %d; upgrade it"
                    .formatted(format, Edition.NEWEST));
        }
        record(Map.of(
                FORMAT,
                format,
                "id",
                UUID.randomUUID().toString(),
                "partitions",
                String.valueOf(partitions.orElse(4))));
        if (partitions.orElse(partitions()) != partitions()) {
            throw new Fault("the site was made with %d partitions, and that cannot change to %d"
                    .formatted(partitions(), partitions.getAsInt()));
        }
    }

    Map<String, String> entries() {
        return Collections.unmodifiableMap(entries);
    }

    void record(Map<String, String> wanted) {
        Map<String, String> fresh = new TreeMap<>(wanted);
        fresh.keySet().removeAll(entries.keySet());
        if (!fresh.isEmpty()) {
            entryTopic.append(fresh);
        }
    }

    private static int numberIn(String text) {
        return text.matches("\\d{1,9}") ? Integer.parseInt(text) : 0;
    }

    private String entry(String name) {
        return requireNonNull(entries.get(name));
    }

    @Override
    public void close() {
        entryTopic.close();
    }
}
