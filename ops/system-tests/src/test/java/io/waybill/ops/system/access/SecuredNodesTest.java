package io.waybill.ops.system.access;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.client.Message;
import io.waybill.client.Waybill;
import io.waybill.ops.lab.rig.BrokerCluster;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.Inbox;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Two nodes of one site with TLS and tokens, and a second site that they send to. */
@Tag("interop")
class SecuredNodesTest {
    private static final int SPOOLS = 8;

    @Test
    void eitherNodeServesAnyKeyAndTakesOverTheLink() throws IOException {
        try (NodePlayground playground = new NodePlayground();
                BrokerCluster broker = new BrokerCluster(playground.folder(), 1, List.of(), Map.of())) {
            Path work = playground.folder();
            Path networks = work.resolve("networks");
            NodeProcess far = playground.node("far", "--site", "bergen", "--networks", networks.toString());
            Files.writeString(networks, "%d\nbergen A:127.0.0.1/0 0\noslo 0\n".formatted(far.linkPort()));
            Path access = work.resolve("access");
            new Cli(far).one("token init --to %s", access);
            String[] options = {
                "--kafka",
                broker.start().servers(),
                "--config",
                access.resolve("node.conf").toString(),
                "--site",
                "oslo",
                "--networks",
                networks.toString()
            };
            List<NodeProcess> nodes = List.of(playground.node("a", options), playground.node("b", options));
            NodeProcess.startAll(List.of(far, nodes.get(0), nodes.get(1)));
            List<URI> urls = nodes.stream()
                    .map(node -> URI.create("https://127.0.0.1:" + node.url().getPort()))
                    .toList();
            Path ca = access.resolve("node.crt");
            String token = new Cli(far)
                    .one(
                            "token create shop --allow write:spool --server %s --ca %s --token=%s",
                            urls.get(0),
                            ca,
                            Files.readString(access.resolve("site.secret")).strip())
                    .text("token");

            try (Waybill first = Waybill.builder(urls.get(0))
                            .authorities(ca)
                            .token(token)
                            .build();
                    Waybill second = Waybill.builder(urls.get(1))
                            .authorities(ca)
                            .token(token)
                            .build()) {
                for (int number = 0; number < SPOOLS; number++) {
                    first.spool("s" + number).put(Message.of("first"));
                    second.spool("s" + number).put(Message.of("second"));
                    for (Waybill reader : List.of(first, second)) {
                        assertThat(Inbox.texts(reader.spool("s" + number))).containsExactly("first", "second");
                    }
                }
            }

            shareAFileALockAndAConcern(urls, access);

            // Each node is away once, so whichever had the link loses it.
            try (Waybill site = Waybill.builder(urls)
                            .authorities(ca)
                            .token(token)
                            .timeout(Duration.ofMinutes(2))
                            .build();
                    Waybill bergen = Waybill.connect(far.url())) {
                bergen.spool("mail").put(Message.of("own"));
                try (Inbox mail = new Inbox(bergen.spool("mail"))) {
                    site.spool("mail").put(Message.of("both"), "bergen");
                    assertThat(mail.takeTexts(2)).containsExactly("own", "both");
                    nodes.get(0).kill();
                    site.spool("mail").put(Message.of("without a"), "bergen");
                    assertThat(mail.takeTexts(1)).containsExactly("without a");
                    nodes.get(0).start();
                    nodes.get(1).stop();
                    site.spool("mail").put(Message.of("without b"), "bergen");
                    assertThat(mail.takeTexts(1)).containsExactly("without b");
                }
                assertThat(bergen.spool("mail").show().messages()).isEqualTo(4);
            }
        }
    }

    /** Only one of the nodes decides for the fileset, and each takes every kind of call. */
    private static void shareAFileALockAndAConcern(List<URI> urls, Path access) throws IOException {
        String script = """
                call() { curl -sS --noproxy '*' --cacert node.crt -H "Authorization: Bearer $(cat site.secret)" "$@"; }
                status() { call -o /dev/null -w '%{http_code} ' "$@"; }
                status -d '{}' $1/v1/filesets/docs
                for file in a b; do
                    status -T node.crt $1/dav/docs/$file
                    status -X LOCK $1/dav/docs/$file -d '<lockinfo xmlns="DAV:"><lockscope><shared/></lockscope><locktype><write/></locktype></lockinfo>'
                    status -X DELETE $2/dav/docs/$file
                    status -X PROPFIND -H 'Depth: 1' $2/dav/docs/
                    call $2/dav-at/2200-01-01T00:00:00Z/docs/$file | cmp - node.crt
                    set -- $2 $1
                done
                status -d '{"replica": "far-away", "troubles": [{"about": "a/b", "message": "no room"}]}' $2/v1/replicas/poll
                call $1/v1/findings | grep -o 'a/b: no room'
                """;
        Cli.Result result = Cli.finish(new ProcessBuilder(
                        "sh",
                        "-ec",
                        script,
                        "sh",
                        urls.get(0).toString(),
                        urls.get(1).toString())
                .directory(access.toFile())
                .start());
        assertThat(result).isEqualTo(new Cli.Result(0, "200 201 200 423 207 201 200 423 207 200 a/b: no room\n", ""));
    }
}
