package io.waybill.longhaul;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.util.concurrent.CompletableFuture.failedFuture;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.avro.spool.Advise;
import io.waybill.avro.spool.ForwardMessage;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.MessageSpooled;
import io.waybill.avro.spool.Priority;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.net.Pem;
import io.waybill.eventlog.sites.SiteService;
import io.waybill.eventlog.sites.rules.SiteRulebook;
import io.waybill.eventlog.testkit.ManualTimers;
import io.waybill.eventlog.testkit.MemoryHost;
import io.waybill.eventlog.testkit.MemoryService;
import io.waybill.longhaul.file.ExportFileTransfer;
import io.waybill.longhaul.file.ExportKeyChooser;
import io.waybill.longhaul.keys.FleetKeys;
import io.waybill.longhaul.settings.SiteCredentials;
import io.waybill.spool.SpoolService;
import io.waybill.spool.rules.SpoolRulebook;
import java.io.IOException;
import java.io.OutputStream;
import java.math.BigInteger;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.time.Instant;
import java.util.Arrays;
import java.util.Date;
import java.util.List;
import java.util.Optional;
import java.util.Random;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.bouncycastle.asn1.x500.X500Name;
import org.bouncycastle.cert.jcajce.JcaX509v3CertificateBuilder;
import org.bouncycastle.openssl.jcajce.JcaPEMWriter;
import org.bouncycastle.openssl.jcajce.JcaPKCS8Generator;
import org.bouncycastle.operator.jcajce.JcaContentSignerBuilder;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.NullSource;
import org.junit.jupiter.params.provider.ValueSource;

class ExportFileTransferTest {
    @TempDir
    static Path keys;

    @TempDir
    Path folder;

    private final ManualTimers clock = new ManualTimers();
    private int files;

    private final class Site {
        final MemoryHost host = new MemoryHost(clock);
        final SiteService sites;
        final ExportFileTransfer exportFiles;
        final MemoryService log;

        Site(String name, String other, @Nullable String credentials) {
            SiteNames names = new SiteNames(name, List.of(other));
            sites = new SiteService(host, names, name.hashCode());
            new SpoolService(host, sites, 1 << 20).start();
            log = host.service(SpoolRulebook.RULES);
            exportFiles = new ExportFileTransfer(
                    host,
                    sites,
                    new ExportKeyChooser(
                            host,
                            sites,
                            Optional.ofNullable(credentials).map(set -> new SiteCredentials(keys.resolve(set), names)),
                            new FleetKeys(host.lineage(), sites),
                            parent -> failedFuture(new AssertionError("an equal is no parent"))));
        }

        Path export(String to) throws IOException {
            Path file = folder.resolve("file" + ++files);
            try (OutputStream output = Files.newOutputStream(file)) {
                exportFiles.export(to, output);
            }
            return file;
        }

        void assertUntouched() {
            assertThat(Stream.of(log, host.service(SiteRulebook.RULES)))
                    .allMatch(service -> service.log().events().isEmpty());
        }

        long backlog(String to) {
            return sites.log().show(to).join().getLink().getMessages();
        }
    }

    private static ForwardMessage numbered(String spool, int number, int bytes) {
        return numbered(spool, number, bytes, Priority.NORMAL);
    }

    private static ForwardMessage numbered(String spool, int number, int bytes, Priority priority) {
        return new ForwardMessage(
                spool,
                Message.newBuilder()
                        .setEntry(number)
                        .setBody(ByteBuffer.allocate(bytes))
                        .build(),
                priority);
    }

    private static List<Integer> arrived(MemoryService service, String spool) {
        return service.log().events().stream()
                .flatMap(event -> event.key().equals(spool) && event.payload() instanceof MessageSpooled spooled
                        ? Stream.of(spooled.getMessage().getEntry())
                        : Stream.empty())
                .toList();
    }

    /** The forger has the shore's certificate, and a key of its own under the ship's name. */
    @BeforeAll
    static void makeKeys() throws IOException {
        for (Path key : List.of(keys.resolve("true/ship"), keys.resolve("true/shore"), keys.resolve("forged/ship"))) {
            Pem.create(key.getFileName().toString(), List.of(), Path.of(key + ".crt"), Path.of(key + ".key"));
        }
        Files.copy(keys.resolve("true/shore.crt"), keys.resolve("forged/shore.crt"));
    }

    @ParameterizedTest
    @NullSource
    @ValueSource(strings = "true")
    void filesInAnyOrderAndAnyNumberOfTimesDeliverOnceAndOnlyAnAcknowledgementDrops(@Nullable String credentials)
            throws IOException {
        Site ship = new Site("ship", "shore", credentials);
        Site shore = new Site("shore", "ship", credentials);
        IntStream.range(0, 20).forEach(number -> ship.log.call("shore", numbered("log", number, number * 10_000)));
        Path first = ship.export("shore");
        ship.log.call("shore", numbered("log", 20, 1));
        ship.log.call("shore", numbered("alarms", 0, 1, Priority.URGENT));
        Path second = ship.export("shore");
        ship.log.call("shore", numbered("log", 21, 1));

        for (Path file : List.of(second, first, second)) {
            assertThat(shore.exportFiles.take(file).getRefused()).isEmpty();
        }
        assertThat(arrived(shore.log, "log"))
                .isEqualTo(IntStream.rangeClosed(0, 20).boxed().toList());
        assertThat(arrived(shore.log, "alarms")).containsExactly(0);
        assertThat(ship.backlog("shore")).isEqualTo(23);

        Path back = shore.export("ship");
        assertThat(List.of(
                        ship.exportFiles.take(back).getAcknowledged(),
                        ship.exportFiles.take(back).getAcknowledged()))
                .containsExactly(22L, 0L);
        assertThat(ship.backlog("shore")).isOne();
    }

    @Test
    void whatAFullSpoolRefusesStaysWithItsSenderAndNothingOvertakesIt() throws IOException {
        Site ship = new Site("ship", "shore", null);
        Site shore = new Site("shore", "ship", null);
        shore.log.call("log", new Advise(null, 150_000L, null, null, null, null, null));
        IntStream.of(60_000, 60_000, 60_000, 60_000, 60_000, 1)
                .forEach(bytes -> ship.log.call("shore", numbered("log", (int) ship.backlog("shore"), bytes)));
        Path file = ship.export("shore");

        assertThat(shore.exportFiles.take(file).getRefused())
                .singleElement()
                .asString()
                .contains("messages for log: SpoolFull");
        ship.exportFiles.take(shore.export("ship"));
        assertThat(ship.backlog("shore")).isEqualTo(4);

        shore.log.call("log", new Advise(null, 0L, null, null, null, null, null));
        assertThat(shore.exportFiles.take(file).getMessages()).isEqualTo(6);
        assertThat(arrived(shore.log, "log")).containsExactly(0, 1, 2, 3, 4, 5);
    }

    @ParameterizedTest
    @NullSource
    @ValueSource(strings = "true")
    void aFileThatIsDamagedOrCutAnywhereIsRefusedWhole(@Nullable String credentials) throws IOException {
        Site ship = new Site("ship", "shore", credentials);
        Site shore = new Site("shore", "ship", credentials);
        ship.log.call("shore", numbered("log", 0, 10));
        byte[] sound = Files.readAllBytes(ship.export("shore"));

        for (int at = 0; at < sound.length; at++) {
            byte[] flipped = sound.clone();
            flipped[at] ^= 0x10;
            for (byte[] damaged : List.of(flipped, Arrays.copyOf(sound, at))) {
                Path file = Files.write(folder.resolve("damaged"), damaged);
                assertThatThrownBy(() -> shore.exportFiles.take(file))
                        .as("byte %d", at)
                        .hasMessageMatching(
                                "DamagedExport: the file is damaged or cut short.*|ForeignExport: .*signature is damaged");
            }
        }
        shore.assertUntouched();
    }

    @Test
    void aFileForAnotherSiteOrFromAStrangerIsRefusedByName() throws IOException {
        Site shore = new Site("shore", "ship", "true");

        assertThatThrownBy(() -> shore.exportFiles.take(new Site("ship", "port", null).export("port")))
                .hasMessageContaining("ship wrote the file for port, and this site is shore");
        assertThatThrownBy(() -> shore.exportFiles.take(new Site("tug", "shore", null).export("shore")))
                .hasMessageContaining("from tug, which is not among");
        assertThatThrownBy(() -> shore.exportFiles.take(new Site("ship", "shore", null).export("shore")))
                .hasMessageContaining("not signed");
        assertThatThrownBy(() -> shore.exportFiles.take(new Site("ship", "shore", "forged").export("shore")))
                .hasMessageContaining("not signed with a key that shore has for ship");
        shore.assertUntouched();
    }

    @Test
    void aFileOfRelease2IsToBeExportedAgain() throws IOException {
        Path file = Files.writeString(folder.resolve("old"), "WAYBILL EXPORT 1\n" + "x".repeat(100));
        assertThatThrownBy(() -> new Site("shore", "ship", null).exportFiles.take(file))
                .hasMessageMatching("ForeignExport: release 2 wrote the file; .* export it again.*");
    }

    @ParameterizedTest
    @CsvSource({"RSA, 2048", "EC, 384"})
    void otherKindsOfKeyOpenAFileAndAReplacedKeyDoesNot(String algorithm, int bits) throws Exception {
        Path set = Files.createDirectory(keys.resolve(algorithm));
        for (String name : List.of("ship.crt", "ship.key")) {
            Files.copy(keys.resolve("true").resolve(name), set.resolve(name));
        }
        KeyPairGenerator generator = KeyPairGenerator.getInstance(algorithm);
        generator.initialize(bits);
        KeyPair pair = generator.generateKeyPair();
        X500Name name = new X500Name("CN=shore");
        Date start = Date.from(Instant.EPOCH);
        writePem(set.resolve("shore.key"), new JcaPKCS8Generator(pair.getPrivate(), null));
        writePem(
                set.resolve("shore.crt"),
                new JcaX509v3CertificateBuilder(name, BigInteger.ONE, start, start, name, pair.getPublic())
                        .build(new JcaContentSignerBuilder(
                                        Pem.signatureFor(pair.getPublic()).getAlgorithm())
                                .build(pair.getPrivate())));
        Site ship = new Site("ship", "shore", algorithm);
        ship.log.call("shore", numbered("log", 7, 200_000));
        Path file = ship.export("shore");

        assertThatThrownBy(() -> new Site("shore", "ship", "true").exportFiles.take(file))
                .hasMessageContaining("encrypted for another key of shore");
        Site shore = new Site("shore", "ship", algorithm);
        shore.exportFiles.take(file);
        assertThat(arrived(shore.log, "log")).containsExactly(7);
    }

    private static void writePem(Path file, Object content) throws IOException {
        try (JcaPEMWriter writer = new JcaPEMWriter(Files.newBufferedWriter(file))) {
            writer.writeObject(content);
        }
    }

    @Test
    void onlyTheHolderOfTheKeyCanReadASealedFile() throws IOException {
        Site ship = new Site("ship", "shore", "true");
        byte[] secret = new byte[2000];
        new Random(1).nextBytes(secret);
        ship.log.call(
                "shore",
                new ForwardMessage(
                        "log",
                        Message.newBuilder().setBody(ByteBuffer.wrap(secret)).build(),
                        Priority.NORMAL));
        Path file = ship.export("shore");

        assertThat(Files.readString(file, ISO_8859_1)).doesNotContain(new String(secret, 1000, 16, ISO_8859_1));
        assertThatThrownBy(() -> new Site("shore", "ship", null).exportFiles.take(file))
                .hasMessageContaining("encrypted, and this site has no key");
    }
}
