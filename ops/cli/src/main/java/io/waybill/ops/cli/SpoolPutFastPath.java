package io.waybill.ops.cli;

import io.waybill.client.Message;
import io.waybill.ops.cli.session.CliConsole;
import io.waybill.ops.cli.session.CliSession;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.OptionalInt;

/**
 * Runs {@code spool put NAME TEXT}, which scripts and sensors call over and over, without the option parser. Loading
 * that would take longer than all the rest. Any other form, and any mistake, is left to the parser.
 */
final class SpoolPutFastPath {
    /** A longer text may take long enough on a thin line to deserve a progress bar. */
    private static final int LONGEST_TEXT = 4096;

    private SpoolPutFastPath() {}

    /** Returns the exit code, or empty if the words are not of this form. */
    static OptionalInt run(CliConsole console, List<String> words) {
        List<String> plain = new ArrayList<>();
        String server = null;
        boolean json = false;
        for (Iterator<String> remaining = words.iterator(); remaining.hasNext(); ) {
            String word = remaining.next();
            if (word.equals("--json") && !json) {
                json = true;
            } else if (word.equals("--server") && server == null && remaining.hasNext()) {
                server = remaining.next();
            } else if (word.startsWith("-")) {
                return OptionalInt.empty();
            } else {
                plain.add(word);
            }
        }
        if (plain.size() != 4
                || !plain.subList(0, 2).equals(List.of("spool", "put"))
                || plain.get(3).length() > LONGEST_TEXT
                || (server != null && !server.startsWith("http"))) {
            return OptionalInt.empty();
        }
        CliSession session = new CliSession(console, server, json);
        try {
            session.output().seq(session.client().spool(plain.get(2)).put(Message.of(plain.get(3))));
            return OptionalInt.of(0);
        } catch (RuntimeException e) {
            return OptionalInt.of(session.failed(e));
        }
    }
}
