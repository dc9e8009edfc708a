package io.waybill.ops.cli.demo;

import io.waybill.ops.cli.session.ExitCode;
import io.waybill.ops.process.LinkedSites;
import io.waybill.ops.process.NodeProcess;
import java.io.IOException;

/** The steps of {@code waybill demo}. Each is a real command, which is printed and then run against a real node. */
final class DemoScript {
    private final DemoRunner runner;
    private final LinkedSites sites;
    private final NodeProcess norway;
    private final NodeProcess sweden;

    DemoScript(DemoRunner runner, LinkedSites sites) {
        this.runner = runner;
        this.sites = sites;
        norway = sites.node("norway");
        sweden = sites.node("sweden");
    }

    void play() throws IOException {
        runner.say("Two sites of one node each. A node needs nothing but a folder: it runs its own Kafka.");
        runner.start(norway.withMqtt(), sweden.withMqtt());
        spools();
        longHaul();
        sensor();
        packages();
        hub();
        membership();
        folders();
        runner.say("All of it is events, and the state is just what they give.");
        runner.run(norway, "audit", "log", "spool", "--key", "orders");
        runner.run(norway, "audit", "verify");
    }

    private void spools() throws IOException {
        runner.say("Spools hold messages while their reader is away.");
        runner.run(norway, "spool", "put", "orders", "two crates of apples", "--key", "1=55");
        runner.run(norway, "spool", "put", "orders", "one barrel of tar", "--key", "1=12");
        runner.run(norway, "spool", "put", "orders", "forty metres of rope", "--key", "1=70");
        runner.say("The reader marks what it has consumed. A pattern filters that part of a replay.");
        runner.run(norway, "spool", "pointer", "orders", "--replay", "2");
        runner.run(norway, "spool", "replay", "orders", "--key", "1=50..");
        runner.say("A checkpoint takes the place of the consumed messages, in one step.");
        runner.run(norway, "spool", "checkpoint", "orders", "stock: apples 2, tar 1");
        runner.run(norway, "spool", "replay", "orders");
    }

    private void longHaul() throws IOException {
        runner.say("The link is cut. A message for the other site is acknowledged all the same.");
        sites.setDown(true);
        runner.run(norway, "spool", "put", "invoices", "apples, 40 kroner", "--network", "sweden");
        runner.run(norway, "link", "list");
        runner.say("The link is back, and the message arrives once.");
        sites.setDown(false);
        runner.await(sweden, "apples", "spool", "replay", "invoices");
    }

    private void sensor() throws IOException {
        runner.say("Sensors speak MQTT. A route takes what they publish here to the other site.");
        runner.run(norway, "spool", "route", "mqtt", "--to", "sweden:mqtt", "--subject", "deck/#");
        runner.say("The link is cut again. A thermometer publishes 4.5 to deck/temperature, and gets its PUBACK.");
        sites.setDown(true);
        DemoSensor.publish(norway.mqtt(), "thermometer", "deck/temperature", "4.5");
        runner.run(norway, "spool", "replay", "mqtt");
        runner.say("The link is back. The reading is in Sweden, for its MQTT subscribers and for any other reader.");
        sites.setDown(false);
        runner.await(sweden, "4.5", "spool", "replay", "mqtt");
    }

    private void packages() throws IOException {
        runner.say("Each site allows the other the packages under tools/. Without that, none would cross.");
        runner.run(norway, "site", "allow", "sweden", "write:pkg:tools/");
        runner.run(sweden, "site", "allow", "norway", "write:pkg:tools/");
        runner.say("A package is a folder that one holder at a time may change. Anna creates one, and ships it.");
        runner.run(norway, "pkg", "mkdir", "tools");

        runner.run(norway, "pkg", "create", "tools/cc", "--key", "anna");
        runner.shell("mkdir anna && echo 'optimise = 2' > anna/defaults");
        runner.run(norway, "pkg", "ship", "tools/cc", "--from", runner.path("anna"), "--key", "anna");
        runner.say("It reaches the other site. Bert can read it there, and must wait for the lock.");
        runner.await(sweden, "version 2", "pkg", "get", "tools/cc", "--to", runner.path("bert"), "--no-lock");
        runner.run(sweden, ExitCode.REFUSED, "pkg", "lock", "tools/cc", "--key", "bert");
        runner.run(norway, "pkg", "unlock", "tools/cc", "--key", "anna");
        runner.run(sweden, "pkg", "lock", "tools/cc", "--key", "bert");
        runner.say("Bert ships, and the replica at Anna's site switches to his version.");
        runner.shell("echo 'optimise = 3' > bert/defaults");
        runner.run(sweden, "pkg", "ship", "tools/cc", "--from", runner.path("bert"), "--key", "bert");
        runner.await(norway, "version 3", "pkg", "get", "tools/cc", "--to", runner.path("anna"), "--no-lock");
        runner.shell("cat norway/replica/tools/cc/defaults");
    }

    private void hub() throws IOException {
        String[] get = {"imip", "get", "--identifier", "shop acme prices rope"};
        runner.say("The hub takes a request to a free server of its deployment. This one answers with a command.");
        runner.open(norway, "mux", "imip", "mux", "--deployment", "shop", "--socket", "shop.sock");
        runner.open(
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
        runner.run(norway, get);
        runner.say("The second answer comes from the cache. After a clean, the server is asked again.");
        runner.run(norway, get);
        runner.run(norway, "imip", "clean", "prices rope");
        runner.run(norway, get);
    }

    private void folders() throws IOException {
        String[] laptop = {"fs", "sync", "docs", runner.path("laptop"), "--once"};
        String[] desk = {"fs", "sync", "docs", runner.path("desk"), "--once"};
        runner.say("Two folders follow one fileset.");
        runner.run(norway, "fs", "create", "docs");
        runner.shell("mkdir laptop && echo 'sail on Monday' > laptop/plan.txt");
        runner.run(norway, laptop);
        runner.run(norway, desk);
        runner.say("Both edit the file while they are apart. The first to return keeps the name, and nothing is lost.");
        runner.shell("echo 'sail on Tuesday' > laptop/plan.txt; echo 'sail on Friday' > desk/plan.txt");
        runner.run(norway, laptop);
        runner.run(norway, desk);
        runner.shell("grep sail desk/*");
        runner.run(norway, "fs", "conflicts", "docs");
    }

    private void membership() throws IOException {
        runner.say("A cluster's members agree on who is up. Two of three are a quorum.");
        runner.run(norway, "cluster", "create", "store", "a", "b", "c");
        DemoTerminal a = runner.open(norway, "a", "cluster", "join", "store", "a");
        DemoTerminal b = runner.open(norway, "b", "cluster", "join", "store", "b");
        b.type("* hello all");
        b.showUntil("hello all");
        a.showUntil("hello all");
        runner.say("The second member is killed, and the first is told at once.");
        b.kill();
        a.showUntil("no quorum");
    }
}
