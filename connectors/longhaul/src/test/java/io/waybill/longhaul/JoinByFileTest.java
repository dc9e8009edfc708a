package io.waybill.longhaul;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.vertx.core.Vertx;
import io.waybill.avro.link.Imported;
import io.waybill.avro.site.AllowSite;
import io.waybill.avro.site.Invitation;
import io.waybill.avro.site.InviteSite;
import io.waybill.avro.site.IssueInvitation;
import io.waybill.avro.site.RecordEnrolment;
import io.waybill.avro.site.RetireSite;
import io.waybill.avro.site.RosterCall;
import io.waybill.avro.spool.ForwardMessage;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.Priority;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.line.PartialMessageStore;
import io.waybill.eventlog.net.EventLoop;
import io.waybill.eventlog.sites.SiteService;
import io.waybill.eventlog.sites.rules.SiteRulebook;
import io.waybill.eventlog.sites.rules.roster.RosterRulebook;
import io.waybill.eventlog.testkit.ManualTimers;
import io.waybill.eventlog.testkit.MemoryHost;
import io.waybill.longhaul.file.ExportFileTransfer;
import io.waybill.longhaul.keys.EcKeys;
import io.waybill.longhaul.keys.FleetKeys;
import io.waybill.longhaul.keys.InvitationLine;
import io.waybill.longhaul.settings.LinkSettings;
import io.waybill.spool.SpoolService;
import io.waybill.spool.rules.SpoolRulebook;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class JoinByFileTest {
    private static final List<String> ADDRESS = List.of("office.invalid:1");
    private static final Vertx VERTX = EventLoop.newVertx(1);

    @TempDir
    Path folder;

    private final ManualTimers clock = new ManualTimers();
    private int count;
    private final Site office = new Site("office");
    private final Site aurora = new Site(SiteNames.LOCAL);

    /** Its links are never started, so nothing is dialled. */
    private final class Site {
        final MemoryHost host = new MemoryHost(clock, "site-" + ++count);
        final SiteService sites;
        final FleetKeys keys;
        final ExportFileTransfer files;

        Site(String name) {
            sites = new SiteService(host, new SiteNames(name, List.of()), count);
            keys = new FleetKeys(host.lineage(), sites);
            new SpoolService(host, sites, 1 << 20).start();
            files = new LongHaul(
                            VERTX,
                            host,
                            sites,
                            LinkSettings.withoutEquals(1, Duration.ZERO),
                            new PartialMessageStore(clock::nanos))
                    .exportFiles();
        }

        String invite(boolean replace) {
            RosterCall call = new RosterCall(
                    "aurora",
                    new IssueInvitation(new InviteSite(ADDRESS, List.of(), null, replace), "id" + ++count, false));
            Invitation invitation =
                    (Invitation) clock.await(sites.service().report(Call.NODE, Call.of(RosterRulebook.KEY, call)));
            host.service(SiteRulebook.RULES).call("aurora", new AllowSite(List.of("write:spool")));
            return keys.invite("aurora", ADDRESS, invitation);
        }

        Site begin(String line) {
            clock.await(sites.roster()
                    .record(
                            Call.NODE,
                            "office",
                            new RecordEnrolment(keys.enrol(InvitationLine.parse(line)), ADDRESS, false)));
            return this;
        }

        /** Returns a file with one more message. */
        Path export(String to) throws IOException {
            host.service(SpoolRulebook.RULES)
                    .call(
                            to,
                            new ForwardMessage(
                                    "log",
                                    Message.newBuilder()
                                            .setBody(ByteBuffer.allocate(1))
                                            .build(),
                                    Priority.NORMAL));
            Path file = folder.resolve("file" + ++count);
            try (OutputStream output = Files.newOutputStream(file)) {
                files.export(to, output);
            }
            return file;
        }

        String stateOf(String site) {
            return clock.await(sites.directory().show(site)).getState();
        }

        void assertRefuses(Path file, String error) {
            clock.pass(Duration.ofSeconds(1));
            int before = eventCount();
            assertThatThrownBy(() -> files.take(file)).hasMessageStartingWith(error);
            assertThat(eventCount()).isEqualTo(before);
        }

        private int eventCount() {
            return host.service(SiteRulebook.RULES).log().events().size()
                    + host.service(SpoolRulebook.RULES).log().events().size();
        }
    }

    @AfterAll
    static void close() {
        VERTX.close();
    }

    @Test
    void theFirstFileJoinsWhateverTheVesselsClockAndTheAnswerBringsItsCertificate() throws IOException {
        aurora.host.withClockError(Duration.ofDays(-3650));
        aurora.begin(office.invite(false));
        assertThatThrownBy(() -> office.export("aurora")).hasMessageStartingWith("NotJoined");

        Path first = aurora.export("office");
        assertThat(office.files.take(first).getMessages()).isOne();
        assertThat(office.files.take(first).getMessages()).isOne();
        assertThat(List.of(office.stateOf("aurora"), aurora.stateOf("office"))).containsExactly("joined", "invited");

        clock.pass(Duration.ofSeconds(1));
        assertThat(aurora.files.take(office.export("aurora")))
                .returns(2L, Imported::getMessages)
                .returns(1L, Imported::getAcknowledged);
        assertThat(aurora.stateOf("office")).isEqualTo("joined");
        assertThat(aurora.host.lineage().name()).contains("aurora");
        assertThatCode(() -> EcKeys.certificate(aurora.sites
                                .roster()
                                .entry("office")
                                .getEnrolment()
                                .getCertificate())
                        .verify(office.keys.asParent().keys().getPublic()))
                .doesNotThrowAnyException();
        assertThat(office.files.take(aurora.export("office")).getMessages()).isOne();
    }

    @Test
    void aFileFromASecondMachineOrAfterTheExpiryIsRefused() throws IOException {
        Path late = aurora.begin(office.invite(false)).export("office");
        clock.pass(Duration.ofDays(8));
        office.assertRefuses(late, "InvitationExpired");

        String line = office.invite(false);
        office.assertRefuses(late, "UnknownInvitation");
        office.files.take(aurora.begin(line).export("office"));
        office.assertRefuses(new Site(SiteNames.LOCAL).begin(line).export("office"), "InvitationUsed");
    }

    @Test
    void aDamagedFileUsesUpNoInvitation() throws IOException {
        Path file = aurora.begin(office.invite(false)).export("office");
        byte[] bytes = Files.readAllBytes(file);
        bytes[bytes.length - 5] ^= 1;

        office.assertRefuses(Files.write(file, bytes), "ForeignExport");
        assertThat(office.stateOf("aurora")).isEqualTo("invited");
    }

    @Test
    void aFileOfAnotherFleetWithTheSameNamesIsRefusedAtBothEnds() throws IOException {
        Site rival = new Site("office");
        Site stranger = new Site(SiteNames.LOCAL).begin(rival.invite(false));
        rival.files.take(stranger.export("office"));
        aurora.begin(office.invite(false));

        office.assertRefuses(stranger.export("office"), "UnknownInvitation");
        aurora.assertRefuses(rival.export("aurora"), "ForeignExport");
    }

    @Test
    void aFileThatWasInThePostWhenItsKeyEndedIsRefused() throws IOException {
        office.files.take(aurora.begin(office.invite(false)).export("office"));
        Path inThePost = aurora.export("office");

        Site successor = new Site(SiteNames.LOCAL).begin(office.invite(true));
        office.assertRefuses(inThePost, "SiteReplaced");
        office.files.take(successor.export("office"));
        aurora.assertRefuses(office.export("aurora"), "ForeignExport");

        Path last = successor.export("office");
        office.host.service(SiteRulebook.RULES).call("aurora", new RetireSite(true));
        office.assertRefuses(last, "SiteRetired");
    }
}
