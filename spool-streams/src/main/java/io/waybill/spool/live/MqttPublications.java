package io.waybill.spool.live;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.Publication;
import io.waybill.avro.spool.UserProperty;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.base.Lists;
import io.waybill.spool.rules.state.SpoolMessages;
import io.waybill.spool.rules.state.SpoolProblems;
import io.waybill.spool.rules.state.Subjects;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** Checks what a message carries for MQTT, and turns its user properties into headers and back. */
public final class MqttPublications {
    /** How many user properties a message, or any other packet, may have. */
    public static final int MAX_PROPERTIES = 1024;

    private static final int MAX_WEIGHT = 64 * 1024;

    private static final String ORIGIN = "waybill-origin";
    private static final String ORIGIN_TIME = "waybill-origin-time";

    private MqttPublications() {}

    /** Returns the user properties that a subscriber gets. Those that tell the origin are never a publisher's own. */
    public static List<UserProperty> deliveredProperties(Message message) {
        List<UserProperty> own = propertiesOf(message).stream()
                .filter(property -> !property.getName().equalsIgnoreCase(ORIGIN)
                        && !property.getName().equalsIgnoreCase(ORIGIN_TIME))
                .toList();
        return message.getOrigin() == null
                ? own
                : Lists.concat(
                        own,
                        List.of(
                                new UserProperty(ORIGIN, message.getOrigin()),
                                new UserProperty(
                                        ORIGIN_TIME, message.getOriginTime().toString())));
    }

    /** Returns a message's MQTT user properties, or its headers as properties if it stores none. */
    private static List<UserProperty> propertiesOf(Message message) {
        if (message.getMqtt() != null && message.getMqtt().getProperties() != null) {
            return message.getMqtt().getProperties();
        }
        return message.getHeaders() == null
                ? List.of()
                : new TreeMap<>(message.getHeaders())
                        .entrySet().stream()
                                .map(header -> new UserProperty(header.getKey(), header.getValue()))
                                .toList();
    }

    /** Limits the properties of a caller's message. A routed message is exempt, since it may be stored with more. */
    static void checkCount(Message given) {
        List<UserProperty> properties =
                given.getMqtt() == null ? null : given.getMqtt().getProperties();
        if (properties != null && properties.size() > MAX_PROPERTIES) {
            throw SpoolProblems.BAD_HEADER.exception(
                    "a message has up to %d user properties, not %d", MAX_PROPERTIES, properties.size());
        }
    }

    /** Checks the MQTT fields and sets them on the copy, which must have its subject and headers already. */
    static void copy(Message given, Message copy) {
        Publication sent = given.getMqtt();
        String topic = requireNonNullElse(sent.getTopic(), requireNonNullElse(given.getSubject(), ""));
        boolean normal = topic.equals(copy.getSubject());
        if (!normal && !Subjects.check(topic).equals(copy.getSubject())) {
            throw SpoolProblems.BAD_SUBJECT.exception("the topic %s is not the message's subject", topic);
        }
        check(sent);
        copy.setMqtt(new Publication(
                sent.getQos(),
                sent.getRetain(),
                sent.getPayloadFormat(),
                sent.getContentType(),
                sent.getResponseTopic(),
                sent.getCorrelation(),
                normal ? null : topic,
                null));
        if (sent.getProperties() != null) {
            copy.setHeaders(copy.getHeaders() != null ? copy.getHeaders() : headersOf(sent.getProperties()));
            copy.getMqtt().setProperties(propertiesOf(copy).equals(sent.getProperties()) ? null : sent.getProperties());
        }
    }

    private static void check(Publication sent) {
        int format = requireNonNullElse(sent.getPayloadFormat(), 0);
        if (sent.getQos() < 0 || sent.getQos() > 2 || format < 0 || format > 1) {
            throw Problem.BAD_PARAMETER.exception("a QoS is 0, 1 or 2, and a payload format 0 or 1");
        }
        // The topic is left out because admission adds it, and a route's copy must pass the same check.
        if (SpoolMessages.weight(sent) - requireNonNullElse(sent.getTopic(), "").length() > MAX_WEIGHT) {
            throw SpoolProblems.BAD_HEADER.exception("a message's properties have up to %d bytes", MAX_WEIGHT);
        }
        if (sent.getResponseTopic() != null) {
            Subjects.check(sent.getResponseTopic());
        }
        checkText(requireNonNullElse(sent.getContentType(), ""));
        for (UserProperty property : requireNonNullElse(sent.getProperties(), List.<UserProperty>of())) {
            checkText(property.getName());
            checkText(property.getValue());
        }
    }

    /** Refuses text that a subscriber would take for a malformed packet. */
    private static void checkText(String text) {
        if (text.indexOf(0) >= 0 || text.getBytes(UTF_8).length > 0xFFFF) {
            throw SpoolProblems.BAD_HEADER.exception("a property has up to 65,535 bytes, and no U+0000");
        }
    }

    /** Turns the first property of each name into a header, as far as headers can hold them. */
    private static @Nullable Map<String, String> headersOf(List<UserProperty> properties) {
        Map<String, String> headers = new TreeMap<>();
        int bytes = 0;
        for (UserProperty property : properties) {
            bytes += property.getName().length() + property.getValue().getBytes(UTF_8).length;
            if (headers.size() < MessageLabels.MAX_HEADERS
                    && bytes <= MessageLabels.MAX_HEADER_BYTES
                    && MessageLabels.isHeader(property.getName(), property.getValue())) {
                headers.putIfAbsent(property.getName(), property.getValue());
            }
        }
        return headers.isEmpty() ? null : headers;
    }
}
