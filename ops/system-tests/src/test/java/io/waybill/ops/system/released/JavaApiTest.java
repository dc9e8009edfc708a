package io.waybill.ops.system.released;

import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import io.waybill.ops.system.Released;
import java.io.IOException;
import java.lang.reflect.Executable;
import java.lang.reflect.Member;
import java.lang.reflect.Modifier;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** What is public in the clients' own packages is promised for good, so each change to it is a change to a stored list. */
class JavaApiTest {
    private static final Path RELEASED = Released.FORMAT_1.file("java-api.txt");
    private static final Path ADDED = Path.of("src/test/resources/java-api-additions.txt");
    private static final Set<String> PACKAGES =
            Set.of("io.waybill.client", "io.waybill.ece", "io.waybill.imip", "io.waybill.replica");
    private static final List<String> API = new ClassFileImporter()
            .withImportOption(new ImportOption.DoNotIncludeTests()).importPackages(PACKAGES).stream()
                    .filter(type -> PACKAGES.contains(type.getPackageName()))
                    .map(JavaClass::reflect)
                    .filter(type -> Modifier.isPublic(type.getModifiers()))
                    .flatMap(JavaApiTest::signatures)
                    .sorted()
                    .toList();

    private static Stream<String> signatures(Class<?> type) {
        Stream<String> calls = Stream.<Executable>concat(
                        Stream.of(type.getConstructors()), Stream.of(type.getDeclaredMethods()))
                .filter(JavaApiTest::isOpen)
                .map(Executable::toGenericString);
        Stream<String> fields =
                Stream.of(type.getDeclaredFields()).filter(JavaApiTest::isOpen).map(field -> field.toGenericString());
        Stream<String> parents = Stream.concat(
                        Stream.ofNullable(type.getGenericSuperclass()), Stream.of(type.getGenericInterfaces()))
                .filter(parent -> !parent.equals(Object.class))
                .map(parent -> "is a " + parent.getTypeName());
        return Stream.of(parents, calls, fields)
                .flatMap(part -> part)
                .map(signature -> type.getName() + ": "
                        + signature.replace(type.getName() + ".", "").replaceAll("public |java\\.lang\\.", ""));
    }

    private static boolean isOpen(Member member) {
        return Modifier.isPublic(member.getModifiers()) && !member.isSynthetic();
    }

    @Test
    void itIsTheStoredOne() throws IOException {
        List<String> stored = new ArrayList<>(Files.readAllLines(RELEASED));
        stored.addAll(Files.readAllLines(ADDED));

        assertThat(API)
                .as("add a line to %s for each new member, and never take one out", ADDED)
                .containsExactlyInAnyOrderElementsOf(stored);
    }

    @Test
    void itNamesOnlyItselfAndTheJdk() {
        Pattern packageOfType = Pattern.compile("((?:[a-z]+\\.)*[a-z]+)\\.[A-Z]");

        assertThat(API)
                .allSatisfy(signature -> assertThat(
                                packageOfType.matcher(signature).results().map(found -> found.group(1)))
                        .as(signature)
                        .allMatch(name -> name.startsWith("java") || PACKAGES.contains(name)));
    }
}
