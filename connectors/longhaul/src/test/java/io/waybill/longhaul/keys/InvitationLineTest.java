package io.waybill.longhaul.keys;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.avro.site.InvitationContent;
import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class InvitationLineTest {
    private static final InvitationContent CONTENT = new InvitationContent(
            "\u00e5lesund",
            "office",
            List.of("office.example:7423", "[2001:db8::7]:7423"),
            Instant.ofEpochSecond(1_800_000_000),
            ByteBuffer.wrap(EcKeys.compress(EcKeys.pairOf(new byte[] {7}).getPublic())),
            ByteBuffer.wrap(new byte[EcKeys.SECRET_BYTES]));
    private static final String LINE = InvitationLine.format(CONTENT);

    @Test
    void aLineNeedsNoQuoting() {
        assertThat(LINE).matches("waybill1-[\\w-]+");
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "%s%s",
                "> %s\n> %s",
                "<%s%s>",
                " %s%s\n",
                "%s\r\n  %s",
                "\"%s%s\"",
                "\u201c%s%s\u201d",
                "\ufeff%s\u00a0%s",
                "`%s\u200b%s`"
            })
    void aLineAsMailDeliversItReadsTheSame(String form) {
        assertThat(InvitationLine.parse(form.formatted(LINE.substring(0, 72), LINE.substring(72))))
                .isEqualTo(CONTENT);
    }

    /** The last character has bits that carry nothing. */
    @Test
    void anyChangedCharacterOrCutIsRefusedWithoutRepeatingTheLine() {
        for (int at = 0; at < LINE.length() - 1; at++) {
            String start = LINE.substring(0, at);
            for (String damaged :
                    List.of(start, start + (LINE.charAt(at) == 'x' ? 'y' : 'x') + LINE.substring(at + 1))) {
                assertThatThrownBy(() -> InvitationLine.parse(damaged))
                        .hasMessageStartingWith("BadInvitation")
                        .hasMessageNotContaining(LINE.substring(9, 20));
            }
        }
    }

    @Test
    void aLaterReleasesLineAsksForAnUpgrade() {
        assertThatThrownBy(() -> InvitationLine.parse("waybill2-abc")).hasMessageContaining("upgrade this site");
    }
}
