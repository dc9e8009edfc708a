package io.waybill.ops.system;

/** Gives the shared node something to find fault with. */
public final class BuriedMessage {

    private BuriedMessage() {}

    /** Makes a spool with a group that has given up on its only message. */
    public static void leaveIn(String spool) {
        Shared.CLI.json("spool group %s workers", spool);
        Shared.CLI.json("spool put %s hopeless", spool);
        Shared.CLI.json(
                "spool bury %s workers %s --error broken",
                spool, Shared.CLI.one("spool take %s workers", spool).text("receipt"));
    }
}
