package io.waybill.ops.node.kafka;

import io.waybill.avro.token.Right;
import io.waybill.eventlog.RequiredRight;
import io.waybill.eventlog.base.Lists;
import io.waybill.eventlog.decide.ServiceTopics;
import io.waybill.eventlog.engine.kafka.SharedTopics;
import io.waybill.eventlog.host.Authenticator;
import io.waybill.eventlog.host.Bearer;
import io.waybill.eventlog.sites.rules.SiteRulebook;
import java.util.List;
import java.util.Set;
import org.apache.kafka.common.acl.AclOperation;
import org.apache.kafka.common.resource.ResourceType;

/** Decides what a token may do at the embedded broker. */
public final class KafkaRights {
    /** Whoever has this can make a token with any right, so nothing in Kafka is kept from them. */
    public static final RequiredRight EVERYTHING = RequiredRight.everywhere(Right.ADMIN, "*");

    private static final List<String> SERVICES = List.of("spool", "pkg", "imip", "cluster", "fs");
    private static final Set<AclOperation> READING =
            Set.of(AclOperation.READ, AclOperation.DESCRIBE, AclOperation.DESCRIBE_CONFIGS);
    private static final Set<AclOperation> WRITING = Set.of(AclOperation.WRITE, AclOperation.DESCRIBE);

    private KafkaRights() {}

    static boolean allow(
            Authenticator authenticator, Bearer bearer, AclOperation operation, ResourceType type, String name) {
        return bearer.may(EVERYTHING)
                || switch (type) {
                    case TOPIC -> onSiteTopic(bearer, operation, name) || isOwn(authenticator, bearer, name);
                    case GROUP, TRANSACTIONAL_ID -> isOwn(authenticator, bearer, name);
                    // This operation only gives a producer its id. Each write is checked against its topic.
                    case CLUSTER -> operation == AclOperation.IDEMPOTENT_WRITE;
                    default -> false;
                };
    }

    private static boolean onSiteTopic(Bearer bearer, AclOperation operation, String topic) {
        // These two hold the content of every service.
        if (topic.equals(SharedTopics.CHUNKS) || topic.equals(SharedTopics.REJECTED)) {
            return READING.contains(operation) && SERVICES.stream().allMatch(service -> mayRead(bearer, service));
        }
        return Lists.plus(SERVICES, SiteRulebook.NAME).stream().anyMatch(service -> {
            ServiceTopics topics = new ServiceTopics(service);
            return topic.equals(topics.inbox())
                    ? WRITING.contains(operation) && bearer.may(RequiredRight.everywhere(Right.ADMIN, service))
                    : topic.equals(topics.events()) && READING.contains(operation) && mayRead(bearer, service);
        });
    }

    private static boolean mayRead(Bearer bearer, String service) {
        return bearer.may(RequiredRight.everywhere(Right.READ, service));
    }

    /** Kafka takes a dot and an underscore for the same, so neither spelling of Waybill's prefix is anybody's own. */
    private static boolean isOwn(Authenticator authenticator, Bearer bearer, String name) {
        String dotted = name.replace('_', '.');
        return !dotted.startsWith(ServiceTopics.PREFIX)
                && !dotted.startsWith("..")
                && authenticator.isNamedAfter(bearer, name);
    }
}
