package io.waybill.ops.cli;

import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.process.Playground;
import java.io.IOException;
import java.io.InputStream;
import java.io.PrintStream;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;

/** The tour. Each step is a real command, printed and then run against a real node. */
final class Demo {
    private final Playground playground;
    private final PrintStream out;

    Demo(Playground playground, PrintStream out) {
        this.playground = playground;
        this.out = out;
    }

    void play() throws IOException {
        NodeProcess node = playground.node("demo");
        say("A node needs nothing but a folder. It runs its own Kafka.");
        start(node);
        spools(node);
        say("All of it is events, and the state is just what they give.");
        run(node, "audit", "log", "spool", "--key", "orders");
        run(node, "audit", "verify");
        say("That is the tour. The node and its data are removed.");
    }

    private void spools(NodeProcess node) throws IOException {
        say("Spools hold messages while their reader is away.");
        run(node, "spool", "put", "orders", "two crates of apples", "--key", "1=55");
        run(node, "spool", "put", "orders", "one barrel of tar", "--key", "1=12");
        run(node, "spool", "put", "orders", "forty metres of rope", "--key", "1=70");
        say("What was acknowledged survives kill -9.");
        node.kill();
        start(node);
        run(node, "spool", "replay", "orders");
        say("The reader marks what it has consumed. A pattern filters that part of a replay.");
        run(node, "spool", "pointer", "orders", "--replay", "2");
        run(node, "spool", "replay", "orders", "--key", "1=50..");
        say("A checkpoint takes the place of the consumed messages, in one step.");
        run(node, "spool", "checkpoint", "orders", "stock: apples 2, tar 1");
        run(node, "spool", "replay", "orders");
        run(node, "spool", "list");
    }

    private void start(NodeProcess node) throws IOException {
        show(node.arguments());
        node.start();
        out.println("ready " + node.url());
    }

    private void run(NodeProcess node, String... arguments) throws IOException {
        show(List.of(arguments));
        Console console = new Console(
                InputStream.nullInputStream(),
                out,
                out,
                Map.of("WAYBILL_SERVER", node.url().toString()));
        if (Main.run(console, arguments) != 0) {
            throw new IOException("that step of the demo failed");
        }
    }

    private void show(List<String> arguments) {
        out.println("$ waybill "
                + arguments.stream()
                        .map(word -> word.contains(" ") ? "'" + word + "'" : word)
                        .collect(Collectors.joining(" ")));
        out.flush();
    }

    private void say(String sentence) {
        out.println();
        out.println("# " + sentence);
        out.flush();
    }
}
