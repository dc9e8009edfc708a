package io.waybill.ops;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.classes;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;

import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.State;
import java.time.Instant;
import java.util.List;
import java.util.Random;
import java.util.concurrent.ThreadLocalRandom;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class ArchitectureTest {
    private static final JavaClasses CODE = new ClassFileImporter()
            .withImportOption(new ImportOption.DoNotIncludeTests())
            .importPackages("io.waybill");
    private static final String[] SERVICES = {
        "io.waybill.spool..", "io.waybill.pkg..", "io.waybill.hub..", "io.waybill.cluster..", "io.waybill.fs.."
    };
    private static final String[] CONNECTORS = {
        "io.waybill.http..",
        "io.waybill.client..",
        "io.waybill.longhaul..",
        "io.waybill.replica..",
        "io.waybill.imip..",
        "io.waybill.ece..",
        "io.waybill.intermezzo.."
    };
    private static final List<String[]> LAYERS = List.of(
            new String[] {"io.waybill.schemas..", "io.waybill.avro.."},
            new String[] {"io.waybill.eventlog.."},
            SERVICES,
            CONNECTORS,
            new String[] {"io.waybill.ops.."});

    private static void forbid(String[] from, String... to) {
        noClasses()
                .that()
                .resideInAnyPackage(from)
                .should()
                .dependOnClassesThat()
                .resideInAnyPackage(to)
                .check(CODE);
    }

    @Test
    void aModuleImportsOnlyFromTheLayersBelowIt() {
        classes()
                .should()
                .resideInAnyPackage(LAYERS.stream().flatMap(Stream::of).toArray(String[]::new))
                .check(CODE);
        for (int low = 0; low < LAYERS.size(); low++) {
            for (int high = low + 1; high < LAYERS.size(); high++) {
                forbid(LAYERS.get(low), LAYERS.get(high));
            }
        }
    }

    @Test
    void aServiceImportsNoOtherAndOpensNoSocket() {
        for (String service : SERVICES) {
            forbid(
                    new String[] {service},
                    Stream.concat(
                                    Stream.of(SERVICES).filter(other -> !other.equals(service)),
                                    Stream.of("java.net..", "io.vertx..", "org.apache.kafka.."))
                            .toArray(String[]::new));
        }
    }

    @Test
    void noConnectorHoldsARule() {
        noClasses()
                .that()
                .resideInAnyPackage(CONNECTORS)
                .should()
                .dependOnClassesThat()
                .belongToAnyOf(Decision.class, State.class)
                .check(CODE);
    }

    @Test
    void theClientNeedsOnlyTheJdkAndAJsonParser() {
        classes()
                .that()
                .resideInAPackage("io.waybill.client..")
                .should()
                .onlyDependOnClassesThat()
                .resideInAnyPackage(
                        "io.waybill.client..",
                        "java..",
                        "javax.net.ssl..",
                        "com.fasterxml.jackson.core..",
                        "org.jspecify..")
                .check(CODE);
    }

    @Test
    void aServiceReadsNoClockAndNoRandomness() {
        noClasses()
                .that()
                .resideInAnyPackage(SERVICES)
                .should()
                .callMethod(Instant.class, "now")
                .orShould()
                .callMethod(System.class, "currentTimeMillis")
                .orShould()
                .dependOnClassesThat()
                .belongToAnyOf(Random.class, ThreadLocalRandom.class)
                .check(CODE);
    }

    @Test
    void theEcePluginNeedsNeitherTheEngineNorKafka() {
        forbid(
                new String[] {"io.waybill.ece", "io.waybill.ece.internal"},
                "io.waybill.eventlog..",
                "io.waybill.cluster..",
                "org.apache.kafka..",
                "io.vertx..");
    }
}
