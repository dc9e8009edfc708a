package io.waybill.spool.rules.state;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class FilterTreeTest {
    @Test
    void itFindsWhatTheRulesMatchAndIsEmptyOnceAllHaveLeft() {
        Random random = new Random(1);
        FilterTree<String> tree = new FilterTree<>();
        List<String> filters = Stream.generate(() -> path(random, "a", "$b", "", "+", "#"))
                .filter(Subjects::isWellFormed)
                .limit(300)
                .distinct()
                .toList();
        filters.forEach(filter -> tree.add(filter, filter));
        Stream.generate(() -> path(random, "a", "$b", "", "c"))
                .filter(subject -> !subject.isEmpty())
                .limit(300)
                .forEach(subject -> {
                    List<String> found = new ArrayList<>();
                    tree.find(subject, found::add);
                    assertThat(found)
                            .as(subject)
                            .containsExactlyInAnyOrderElementsOf(filters.stream()
                                    .filter(filter -> Subjects.matches(filter, subject))
                                    .toList());
                });
        filters.forEach(filter -> tree.remove(filter, filter));
        assertThat(tree.isEmpty()).isTrue();
    }

    private static String path(Random random, String... levels) {
        return random.ints(random.nextInt(1, 5), 0, levels.length)
                .mapToObj(place -> levels[place])
                .collect(Collectors.joining("/"));
    }
}
