package io.waybill.eventlog;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.avro.Done;
import java.util.Arrays;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class NamesTest {
    @Test
    void bothSpellingsOfANameAreOne() {
        assertThat(Names.checkKey("cafe\u0301")).isEqualTo("café");
    }

    @Test
    void theLimitCountsBytes() {
        assertThat(Names.checkKey("x".repeat(255))).hasSize(255);
        assertThatThrownBy(() -> Names.checkKey("é".repeat(128)))
                .hasMessageContaining("has 256 bytes, and the limit is 255");
    }

    @ParameterizedTest
    @ValueSource(strings = {"", ".", "..", "a\nb", "a\0", "\ud800"})
    void refusesByName(String name) {
        assertThatThrownBy(() -> Names.checkKey(name)).hasMessageStartingWith("BadName");
    }

    @Property(seed = "3")
    void keysSortAsTheirNumbersDoAndStayUnderTheirPrefix(@ForAll long left, @ForAll long right) {
        Key<Done> prefix = Key.table(16, Done.class).and("a");

        assertThat(Integer.signum(Arrays.compareUnsigned(
                        prefix.and(left).bytes(), prefix.and(right).bytes())))
                .isEqualTo(Long.compare(left, right));
        assertThat(Arrays.compareUnsigned(prefix.and(left).bytes(), prefix.end()))
                .isNegative();
    }

    /** Normalising would join the letter and its first mark, and so give a byte less. */
    @Test
    void aNameThatIsFarTooLongIsRefusedAsItIs() {
        assertThatThrownBy(() -> Names.check("a name", "e" + "\u0301".repeat(2000)))
                .hasMessageContaining("has 4001 bytes");
    }
}
