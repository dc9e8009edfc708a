package io.waybill.ops.cli.demo;

import io.waybill.ops.cli.session.ExitCode;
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
        stage.start(norway.withMqtt(), sweden.withMqtt());
        spools();
        longHaul();
        sensor();
        packages();
        hub();
        membership();
        folders();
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

    private void sensor() throws IOException {
        stage.say("Sensors speak MQTT. A route takes what they publish here to the other site.");
        stage.run(norway, "spool", "route", "mqtt", "--to", "sweden:mqtt", "--subject", "deck/#");
        stage.say("The link is cut again. A thermometer publishes 4.5 to deck/temperature, and gets its PUBACK.");
        sites.setDown(true);
        Sensor.publish(norway.mqtt(), "thermometer", "deck/temperature", "4.5");
        stage.run(norway, "spool", "replay", "mqtt");
        stage.say("The link is back. The reading is in Sweden, for its MQTT subscribers and for any other reader.");
        sites.setDown(false);
        stage.await(sweden, "4.5", "spool", "replay", "mqtt");
    }

    private void packages() throws IOException {
        stage.say("A package is a folder that one holder at a time may change. Anna creates one, and ships it.");
        stage.run(norway, "pkg", "mkdir", "tools");
        stage.run(sweden, "pkg", "mkdir", "tools");
        stage.run(norway, "pkg", "create", "tools/cc", "--key", "anna");
        stage.shell("mkdir anna && echo 'optimise = 2' > anna/defaults");
        stage.run(norway, "pkg", "ship", "tools/cc", "--from", stage.path("anna"), "--key", "anna");
        stage.say("It reaches the other site. Bert can read it there, and must wait for the lock.");
        stage.await(sweden, "version 2", "pkg", "get", "tools/cc", "--to", stage.path("bert"), "--no-lock");
        stage.run(sweden, ExitCode.REFUSED, "pkg", "lock", "tools/cc", "--key", "bert");
        stage.run(norway, "pkg", "unlock", "tools/cc", "--key", "anna");
        stage.run(sweden, "pkg", "lock", "tools/cc", "--key", "bert");
        stage.say("Bert ships, and the replica at Anna's site switches to his version.");
        stage.shell("echo 'optimise = 3' > bert/defaults");
        stage.run(sweden, "pkg", "ship", "tools/cc", "--from", stage.path("bert"), "--key", "bert");
        stage.await(norway, "version 3", "pkg", "get", "tools/cc", "--to", stage.path("anna"), "--no-lock");
        stage.shell("cat norway/replica/tools/cc/defaults");
    }

    private void hub() throws IOException {
        String[] get = {"imip", "get", "--identifier", "shop acme prices rope"};
        stage.say("The hub takes a request to a free server of its deployment. This one answers with a command.");
        stage.open(norway, "mux", "imip", "mux", "--deployment", "shop", "--socket", "shop.sock");
        stage.open(
                norway,
                "mid",
                "imip",
                "mid",
                "--socket",
                "shop.sock",
                "--cache-for",
                "5m",
                "--exec",
                "echo \"$IMIP_IDENTIFIER, made by process $$\"");
        stage.run(norway, get);
        stage.say("The second answer comes from the cache. After a clean, the server is asked again.");
        stage.run(norway, get);
        stage.run(norway, "imip", "clean", "prices rope");
        stage.run(norway, get);
    }

    private void folders() throws IOException {
        String[] laptop = {"fs", "sync", "docs", stage.path("laptop"), "--once"};
        String[] desk = {"fs", "sync", "docs", stage.path("desk"), "--once"};
        stage.say("Two folders follow one fileset.");
        stage.run(norway, "fs", "create", "docs");
        stage.shell("mkdir laptop && echo 'sail on Monday' > laptop/plan.txt");
        stage.run(norway, laptop);
        stage.run(norway, desk);
        stage.say("Both edit the file while they are apart. The first to return keeps the name, and nothing is lost.");
        stage.shell("echo 'sail on Tuesday' > laptop/plan.txt; echo 'sail on Friday' > desk/plan.txt");
        stage.run(norway, laptop);
        stage.run(norway, desk);
        stage.shell("grep sail desk/*");
        stage.run(norway, "fs", "conflicts", "docs");
    }

    private void membership() throws IOException {
        stage.say("A cluster's members agree on who is up. Two of three are a quorum.");
        stage.run(norway, "cluster", "create", "store", "a", "b", "c");
        Terminal a = stage.open(norway, "a", "cluster", "join", "store", "a");
        Terminal b = stage.open(norway, "b", "cluster", "join", "store", "b");
        b.type("* hello all");
        b.showUntil("hello all");
        a.showUntil("hello all");
        stage.say("The second member is killed, and the first is told at once.");
        b.kill();
        a.showUntil("no quorum");
    }
}
