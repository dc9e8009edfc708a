package io.waybill.eventlog.sites.rules.roster;

import io.waybill.eventlog.Problem;
import io.waybill.eventlog.base.Endpoint;
import java.util.List;

/** Reads the addresses at which children dial their parent, each written as {@code HOST:PORT}. */
public final class Addresses {
    static final int MAX_COUNT = 8;

    private static final int MAX_LENGTH = 260;

    private Addresses() {}

    /** Returns the addresses in normal form, and refuses any that no other site could dial. */
    public static List<String> check(List<String> given) {
        if (given.isEmpty() || given.size() > MAX_COUNT) {
            throw Problem.BAD_PARAMETER.exception("give 1 to %d addresses", MAX_COUNT);
        }
        return parse(given).stream().map(Endpoint::toString).distinct().toList();
    }

    public static List<Endpoint> parse(List<String> given) {
        return given.stream().map(Addresses::parse).toList();
    }

    /** Returns the local addresses on which a parent listens in order to be reached at these. */
    public static List<String> listenersFor(List<String> addresses) {
        return parse(addresses).stream().map(Endpoint::listeningHost).distinct().toList();
    }

    private static Endpoint parse(String text) {
        Endpoint address = Endpoint.parse(text)
                .filter(parsed -> text.length() <= MAX_LENGTH)
                .orElseThrow(() -> Problem.BAD_PARAMETER.exception(
                        "\"%s\" is not an address; write HOST:PORT, as in office.example:7423", text));
        if (address.host().matches("[0.:]+")) {
            throw Problem.BAD_PARAMETER.exception(
                    "%s cannot be dialled; give the address that the other site can reach", text);
        }
        return address;
    }
}
