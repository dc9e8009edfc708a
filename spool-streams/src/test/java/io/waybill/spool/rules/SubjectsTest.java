package io.waybill.spool.rules;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.eventlog.RefusedException;
import io.waybill.spool.rules.state.Subjects;
import java.util.List;
import java.util.Random;
import java.util.stream.Collectors;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class SubjectsTest {
    @ParameterizedTest
    @CsvSource({
        "a/+/c,a/b/c,true",
        "a/+/c,a//c,true",
        "a/+,a,false",
        "a/+,a/,true",
        "a/#,a,true",
        "a/#,ab,false",
        "+/#,a,true",
        "+,a/b,false",
        "+/+,/a,true",
        "'#',$SYS/a,false",
        "+/a,$SYS/a,false",
        "$SYS/#,$SYS/a,true",
        "'#',,true",
        "+,,false",
        "a,A,false"
    })
    void filtersAreThoseOfMqtt(String filter, String subject, boolean matches) {
        assertThat(Subjects.matches(Subjects.checkFilters(List.of(filter)), subject))
                .isEqualTo(matches);
    }

    @Property(seed = "3", tries = 2000)
    void theyMatchAsARegularExpressionDoes(@ForAll long seed) {
        Random random = new Random(seed);
        String subject = levels(random, "a", "b", "ab", "");
        String filter = levels(random, "a", "b", "", "+", "+") + (random.nextBoolean() ? "/#" : "");
        if (!subject.isEmpty() && !filter.isEmpty()) {
            assertThat(Subjects.matches(List.of(filter), subject))
                    .as("%s on %s", filter, subject)
                    .isEqualTo(subject.matches(filter.replace("+", "[^/]*").replace("/#", "(/.*)?")));
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"", "a+", "a/#/b", "a#", "++", "a\nb"})
    void aBadFilterIsNamed(String filter) {
        assertThatThrownBy(() -> Subjects.checkFilters(List.of(filter)))
                .isInstanceOfSatisfying(
                        RefusedException.class,
                        bad -> assertThat(bad.refusal().getError()).isEqualTo("BadFilter"));
    }

    private static String levels(Random random, String... words) {
        return random.ints(random.nextInt(1, 4), 0, words.length)
                .mapToObj(place -> words[place])
                .collect(Collectors.joining("/"));
    }
}
