package io.waybill.webdav;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.testkit.ParserFuzzer;
import java.io.IOException;
import java.io.InputStream;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** Damaged and blown-up input gets a refusal, within a small heap. */
class SmallHeapFuzzTest {
    @Test
    void headersAndXml() throws IOException {
        ParserFuzzer.assertSurvive(Headers.class, Xml.class);
    }

    private static List<byte[]> bytesOf(String... texts) {
        return Stream.of(texts).map(text -> text.getBytes(UTF_8)).toList();
    }

    private static void attempt(DavResponse.Step parser) throws IOException {
        try {
            parser.run();
        } catch (RefusedException refused) {
            assertThat(DavProblems.statusOf(refused.refusal())).isIn(400, 413);
        }
    }

    static final class Headers implements ParserFuzzer.Target {
        /** The listener takes no more. */
        private static final int MAX_BYTES = 64 * 1024;

        private static final DavAddress DOCS = DavAddress.parse("/dav/docs/a").orElseThrow();

        @Override
        public List<byte[]> samples() {
            return bytesOf(
                    "<http://node/dav/docs/b> (<urn:a> [\"x\"]) (Not <DAV:no-lock>)",
                    "/dav-at/20300131T120000Z/docs/a%20b",
                    "bytes=100-2000",
                    "sha-256=:AAAA:;p=1, md5=AAAA",
                    "SHA1:00ff ADLER32:1",
                    "Sat, 03 Feb 2001 04:05:06 GMT",
                    "981173106.5");
        }

        @Override
        public void parse(byte[] input) throws IOException {
            String text = new String(input, 0, Math.min(input.length, MAX_BYTES), ISO_8859_1);
            attempt(() -> IfHeader.parse(text, "a", reference -> DOCS.pathOf(reference, "node")));
            attempt(() -> DOCS.pathOf(text, "node"));
            ByteRange.parse(text, 1000);
            HttpDates.parse(text);
            HttpDates.parseSeconds(text);
            for (String header : List.of("Digest", "OC-Checksum", "Content-MD5", "OC-Total-Length")) {
                attempt(() -> new CheckedBody(InputStream.nullInputStream(), name -> name.equals(header) ? text : null)
                        .readAllBytes());
            }
        }
    }

    static final class Xml implements ParserFuzzer.Target {
        @Override
        public List<byte[]> samples() {
            return bytesOf(
                    "<propertyupdate xmlns='DAV:'><set><prop><x:p xmlns:x='urn:x'>one <b/></x:p><q/></prop></set></propertyupdate>",
                    "<propfind xmlns='DAV:'><prop><getetag/><p xmlns='urn:x'/></prop></propfind>",
                    DavSite.LOCK);
        }

        @Override
        public void parse(byte[] input) throws IOException {
            byte[] taken = Arrays.copyOf(input, Math.min(input.length, RequestBody.MAX_WHOLE_BYTES));
            attempt(() -> XmlBodies.propertyUpdate(taken));
            attempt(() -> XmlBodies.propfind(taken));
            attempt(() -> XmlBodies.lockInfo(taken));
        }
    }
}
