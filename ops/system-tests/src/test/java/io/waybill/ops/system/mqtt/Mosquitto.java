package io.waybill.ops.system.mqtt;

import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.system.Cli;
import java.io.IOException;
import java.util.List;

/** Mosquitto's command-line clients, aimed at a node. */
record Mosquitto(NodeProcess node) {
    void pub(String words, Object... values) throws IOException {
        Cli.tool(command("mosquitto_pub", words), values);
    }

    /** Give it a reason to end, such as a count. */
    List<String> sub(String words, Object... values) throws IOException {
        return Cli.tool(command("mosquitto_sub", "-W 60 " + words), values)
                .lines()
                .toList();
    }

    Process start(String program, String words, Object... values) throws IOException {
        return new ProcessBuilder(Cli.words(command(program, words), values)).start();
    }

    private String command(String program, String words) {
        return program + " -h 127.0.0.1 -p " + node.mqtt().getPort() + " " + words;
    }
}
