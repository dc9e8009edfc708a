package io.waybill.ops.cli;

import io.waybill.ops.process.LinkedSites;
import io.waybill.ops.process.NodeProcess;
import java.io.IOException;

/** The tour. Each step is a real command, printed and then run against a real node. */
final class Demo {
    private final Stage stage;
    private final LinkedSites sites;
    private final NodeProcess norway;
    private final NodeProcess sweden;

    Demo(Stage stage, LinkedSites sites) {
        this.stage = stage;
        this.sites = sites;
        norway = sites.node("norway");
        sweden = sites.node("sweden");
    }

    void play() throws IOException {
        stage.say("Two sites of one node each. A node needs nothing but a folder: it runs its own Kafka.");
        stage.start(norway, sweden);
        spools();
        longHaul();
        stage.say("All of it is events, and the state is just what they give.");
        stage.run(norway, "audit", "log", "spool", "--key", "orders");
        stage.run(norway, "audit", "verify");
    }

    private void spools() throws IOException {
        stage.say("Spools hold messages while their reader is away.");
        stage.run(norway, "spool", "put", "orders", "two crates of apples", "--key", "1=55");
        stage.run(norway, "spool", "put", "orders", "one barrel of tar", "--key", "1=12");
        stage.run(norway, "spool", "put", "orders", "forty metres of rope", "--key", "1=70");
        stage.say("The reader marks what it has consumed. A pattern filters that part of a replay.");
        stage.run(norway, "spool", "pointer", "orders", "--replay", "2");
        stage.run(norway, "spool", "replay", "orders", "--key", "1=50..");
        stage.say("A checkpoint takes the place of the consumed messages, in one step.");
        stage.run(norway, "spool", "checkpoint", "orders", "stock: apples 2, tar 1");
        stage.run(norway, "spool", "replay", "orders");
    }

    private void longHaul() throws IOException {
        stage.say("The link is cut. A message for the other site is acknowledged all the same.");
        sites.setDown(true);
        stage.run(norway, "spool", "put", "invoices", "apples, 40 kroner", "--network", "sweden");
        stage.run(norway, "link", "list");
        stage.say("The link is back, and the message arrives once.");
        sites.setDown(false);
        stage.await(sweden, "apples", "spool", "replay", "invoices");
    }
}
