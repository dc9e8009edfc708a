package io.waybill.spool;

import io.waybill.avro.spool.ForwardMessage;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.MessageSpooled;
import io.waybill.avro.spool.Priority;
import io.waybill.eventlog.Event;
import io.waybill.eventlog.sites.SiteService;
import io.waybill.eventlog.testkit.MemoryHost;
import io.waybill.eventlog.testkit.MemoryService;
import io.waybill.eventlog.testkit.SimulatedSites;
import io.waybill.spool.rules.SpoolRulebook;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;

/** Starts linked sites that have spools, and makes and finds numbered messages. */
final class SpoolSites {
    private SpoolSites() {}

    /** The links are up when this returns. */
    static SimulatedSites<SpoolService> of(long seed, List<String> names) {
        SimulatedSites<SpoolService> sites = new SimulatedSites<>(seed, names, SpoolRulebook.RULES, SpoolSites::start);
        sites.clock().pass(Duration.ofSeconds(2));
        return sites;
    }

    static SpoolService start(MemoryHost host, SiteService sites) {
        SpoolService spools = new SpoolService(host, sites, 1 << 20);
        spools.start();
        return spools;
    }

    static ForwardMessage numbered(String spool, int number, int bytes) {
        return numbered(spool, number, bytes, Priority.NORMAL);
    }

    /** The body does not compress, and differs from that of any other number. */
    static ForwardMessage numbered(String spool, int number, int bytes, Priority priority) {
        byte[] body = new byte[bytes];
        new Random(number).nextBytes(body);
        return new ForwardMessage(
                spool,
                Message.newBuilder()
                        .setEntry(number)
                        .setBody(ByteBuffer.wrap(body))
                        .build(),
                priority);
    }

    /** Returns the numbers that writers gave the messages which have arrived in a spool, in the order of their arrival. */
    static List<Integer> arrived(MemoryService service, String spool) {
        return spooled(service, spool).stream().map(Message::getEntry).toList();
    }

    static List<Message> spooled(MemoryService service, String spool) {
        return service.log().events().stream()
                .filter(event -> event.key().equals(spool))
                .map(Event::payload)
                .filter(MessageSpooled.class::isInstance)
                .map(event -> ((MessageSpooled) event).getMessage())
                .toList();
    }

    static List<Integer> upTo(int end) {
        return IntStream.range(0, end).boxed().toList();
    }
}
