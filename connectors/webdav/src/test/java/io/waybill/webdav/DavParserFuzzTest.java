package io.waybill.webdav;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.avro.Kind;
import io.waybill.avro.fs.Checksums;
import io.waybill.avro.fs.DeadProperty;
import io.waybill.avro.fs.IfList;
import io.waybill.avro.fs.IfTerm;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.Resource;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.chunks.Blobs;
import java.io.ByteArrayInputStream;
import java.util.List;
import java.util.Optional;
import java.util.Random;
import java.util.function.Consumer;
import java.util.stream.Stream;
import javax.xml.parsers.DocumentBuilderFactory;
import org.junit.jupiter.api.Test;

/** Sound input with a few random changes. Each parser gives a result that holds, or a refusal, and never another failure. */
class DavParserFuzzTest {
    private static final DavAddress DOCS = DavAddress.parse("/dav/docs/a").orElseThrow();

    @Test
    void anIfHeaderMeansWhatItSays() {
        assertThat(ifHeader("(<urn:a> not [W/\"x]\"]) </dav/docs/b%20c> (Not<urn:b>)<http://other/x>([\"y\"])"))
                .containsExactly(
                        new IfList("a", List.of(new IfTerm(false, false, "urn:a"), new IfTerm(true, true, "W/\"x]\""))),
                        new IfList("b c", List.of(new IfTerm(true, false, "urn:b"))),
                        new IfList(null, List.of(new IfTerm(false, true, "\"y\""))));
        assertThatThrownBy(() -> ifHeader("(<a>)".repeat(65))).hasMessageContaining("over 64");
    }

    @Test
    void ifHeaders() {
        fuzz(
                20_000,
                "<http://node/dav/docs/b> (<urn:a> [\"x\"]) (Not <DAV:no-lock> [W/\"y\"])",
                List.of("(", ")", "<", ">", "[", "]", "\"", "Not", "/", "%"),
                text -> assertThat(ifHeader(text))
                        .isNotEmpty()
                        .noneMatch(list -> list.getTerms().isEmpty()));
    }

    @Test
    void pathsStayInTheirFilesetAndSurviveBeingWritten() {
        for (String sound : List.of(
                "/dav/docs/a%20b/caf%C3%A9/x",
                "/dav-at/2030-01-31T12:00:00Z/docs/a", "/dav-at/20300131T120000Z/d%2Fs/a")) {
            fuzz(
                    7000,
                    sound,
                    List.of("/", "..", "/../", "%2F", "%2e", "%00", "%", "%25", "+", "%CC%81", "%ED%A0%80", "99999"),
                    text -> DavAddress.parse(text).ifPresent(address -> {
                        assertThat(address.path().split("/", -1)).doesNotContain(".", "..");
                        assertThat(address.fileset())
                                .isEqualTo(Optional.ofNullable(DavAddress.filesetIn(text))
                                        .map(Names::checkKey)
                                        .orElse(null));
                        assertThat(address.href(address.path(), false)).matches("[\\w/%.*~:-]+");
                        assertThat(DavAddress.parse(address.href(address.path(), true)))
                                .contains(address);
                    }));
        }
    }

    @Test
    void rangesLieWithinTheFile() {
        assertThat(Stream.of(
                                "bytes=2-4",
                                "bytes=7-",
                                "bytes=-3",
                                "bytes=-99",
                                "bytes=10-",
                                "bytes=4-2",
                                "bytes=0-1,3-4")
                        .map(text -> ByteRange.parse(text, 10)
                                .map(range -> range.contentRange(10))
                                .orElse("whole")))
                .containsExactly(
                        "bytes 2-4/10", "bytes 7-9/10", "bytes 7-9/10", "bytes 0-9/10", "bytes */10", "whole", "whole");
        for (long size : List.of(0L, 1L, 500L, Long.MAX_VALUE)) {
            fuzz(
                    3000,
                    "bytes=100-2000",
                    List.of("-", ",", "0", "9223372036854775807"),
                    text -> ByteRange.parse(text, size)
                            .filter(range -> range.length() != 0)
                            .ifPresent(range -> {
                                assertThat(range.from()).isBetween(0L, size - 1);
                                assertThat(range.length()).isBetween(1L, size - range.from());
                            }));
        }
    }

    @Test
    void whateverXmlIsTakenCanBeSentBack() {
        List<String> pieces = List.of(
                "<a/>",
                "<:a/>",
                "<xml:a/>",
                "<a xmlns=''/>",
                " xmlns='urn:&lt;'",
                " xmlns:D='urn:d'",
                "<![CDATA[<]]>",
                "<?p ?>",
                "&#x10000;",
                "&#13;",
                "&e;",
                "]]>",
                "<D:owner/>");
        Inode file = new Inode(1L, 0L, "a", Kind.FILE, false, 0L, Blobs.empty(), "", null);
        fuzz(
                1500,
                "<D:propertyupdate xmlns:D='DAV:' xml:lang='en'><D:set><D:prop><x:p xmlns:x='urn:x' x:a='1'>one <D:b>two</D:b></x:p> <q>3</q> </D:prop></D:set></D:propertyupdate>",
                pieces,
                text -> {
                    List<DeadProperty> changes =
                            XmlBodies.propertyUpdate(text.getBytes(UTF_8)).changes();
                    requireXml(Multistatus.ofPatch("/", changes, change -> true, 200));
                    requireXml(XmlMarkup.document(
                            "multistatus",
                            new Multistatus(DOCS, XmlBodies.propfind(new byte[0]), any -> new Checksums("", "", ""))
                                    .describe(new Resource("a", file, changes, List.of(), null, null, null))));
                });
        fuzz(
                1500,
                "<propfind xmlns='DAV:'> <prop> <getetag/> <p xmlns='urn:x'/> </prop> </propfind>",
                pieces,
                text -> requireXml(XmlMarkup.document(
                        "multistatus",
                        new Multistatus(
                                        DOCS,
                                        XmlBodies.propfind(text.getBytes(UTF_8)),
                                        any -> new Checksums("", "", ""))
                                .describe(new Resource("a", file, List.of(), List.of(), null, null, null)))));
        fuzz(
                1500,
                DavSite.LOCK,
                pieces,
                text -> requireXml(XmlMarkup.document(
                        "prop", XmlBodies.lockInfo(text.getBytes(UTF_8)).owner())));
    }

    private static List<IfList> ifHeader(String text) {
        return IfHeader.parse(text, DOCS.path(), reference -> DOCS.pathOf(reference, "node"));
    }

    private static void fuzz(int rounds, String sound, List<String> pieces, Consumer<String> check) {
        Random random = new Random(4918);
        int taken = 0;
        for (int round = 0; round < rounds; round++) {
            StringBuilder text = new StringBuilder(sound);
            for (int changes = random.nextInt(1, 4); changes > 0; changes--) {
                int at = random.nextInt(text.length() + 1);
                switch (random.nextInt(5)) {
                    case 0 -> text.delete(at, at + random.nextInt(6));
                    case 1 -> text.insert(at, (char) random.nextInt(256));
                    default -> text.insert(at, pieces.get(random.nextInt(pieces.size())));
                }
            }
            try {
                check.accept(text.toString());
                taken++;
            } catch (RefusedException refused) {
                assertThat(DavProblems.statusOf(refused.refusal()))
                        .as("%s", text)
                        .isEqualTo(400);
                assertThat(DavProblems.bodyOf(refused.refusal())).doesNotContainPattern("[\\x00-\\x09]");
            } catch (RuntimeException | AssertionError failure) {
                throw new AssertionError("with " + text, failure);
            }
        }
        assertThat(taken).as("inputs that were taken").isGreaterThan(rounds / 100);
    }

    private static void requireXml(String document) {
        assertThatCode(() -> DocumentBuilderFactory.newDefaultNSInstance()
                        .newDocumentBuilder()
                        .parse(new ByteArrayInputStream(document.getBytes(UTF_8))))
                .as(document)
                .doesNotThrowAnyException();
    }
}
