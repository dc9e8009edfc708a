package io.waybill.hub.protocol;

import io.waybill.eventlog.base.Timers;
import java.time.Duration;

/** Builds and checks the hello messages with which a hub, a mux or a mid opens an IMIP connection. */
public final class HelloMessages {
    public static final Duration TIMEOUT = Duration.ofSeconds(5);

    private static final int MAX_SKEW_SECONDS = 5;

    private HelloMessages() {}

    public static ImipPacket of(String type, Timers timers, Object... pairs) {
        return ImipPacket.of(type, pairs).with("time", timers.now().getEpochSecond());
    }

    /** Checks the hello's clock, and replies with an error if it is off. The connection stays open for another hello. */
    public static boolean isInTime(ImipPeer peer, ImipPacket hello, Timers timers) {
        boolean inTime =
                Math.abs(hello.number("time").orElse(0) - (double) timers.now().getEpochSecond()) <= MAX_SKEW_SECONDS;
        if (!inTime) {
            peer.reply(hello, ImipError.CLOCKS.packet("clocks are not synchronized"));
        }
        return inTime;
    }

    /** Refuses a message that came before the expected hello. Messages of unknown types are ignored. */
    public static void refuse(ImipPeer peer, ImipPacket early, String expected) {
        if (early.is("request") || early.is("cache_clean") || early.type().startsWith("hello_")) {
            peer.reply(early, ImipError.HELLO_FIRST.packet("say " + expected + " first"));
        }
    }
}
