package io.waybill.ops.system.site;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.classes;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import com.tngtech.archunit.library.dependencies.SliceAssignment;
import com.tngtech.archunit.library.dependencies.SliceIdentifier;
import io.waybill.client.SharedPackage;
import io.waybill.client.Spool;
import io.waybill.client.Waybill;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.State;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.trees.FileOperations;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.UUID;
import java.util.concurrent.ThreadLocalRandom;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class ArchitectureTest {
    private static final JavaClasses CODE = new ClassFileImporter()
            .withImportOption(new ImportOption.DoNotIncludeTests())
            .withImportOption(location -> !location.contains("testkit"))
            .importPackages("io.waybill");
    private static final String[] SERVICES = {
        "io.waybill.spool..",
        "io.waybill.pkg..",
        "io.waybill.hub",
        "io.waybill.hub.rules..",
        "io.waybill.hub.live..",
        "io.waybill.cluster..",
        "io.waybill.fs.."
    };
    private static final String[] RULES = {"io.waybill.*.rules..", "io.waybill.eventlog.sites.rules.."};
    private static final Map<String, String> NOUNS =
            Map.of("spool", "Spool", "pkg", "Package", "hub", "Hub", "cluster", "Cluster", "fs", "Folder");
    private static final String[] CONNECTORS = {
        "io.waybill.http..",
        "io.waybill.webdav..",
        "io.waybill.client..",
        "io.waybill.longhaul..",
        "io.waybill.replica..",
        "io.waybill.imip..",
        "io.waybill.ece..",
        "io.waybill.mqtt..",
        "io.waybill.intermezzo.."
    };
    private static final List<String[]> LAYERS = List.of(
            new String[] {"io.waybill.schemas..", "io.waybill.avro.."},
            new String[] {"io.waybill.eventlog.base..", "io.waybill.eventlog.line.."},
            new String[] {
                "io.waybill.eventlog",
                "io.waybill.eventlog.access..",
                "io.waybill.eventlog.decide..",
                "io.waybill.eventlog.host..",
                "io.waybill.eventlog.text.."
            },
            new String[] {"io.waybill.eventlog.chunks..", "io.waybill.eventlog.trees.."},
            new String[] {"io.waybill.eventlog.net..", "io.waybill.eventlog.sites..", "io.waybill.hub.protocol.."},
            SERVICES,
            CONNECTORS,
            new String[] {"io.waybill.eventlog.engine..", "io.waybill.ops.console.."},
            new String[] {"io.waybill.ops.node.."},
            new String[] {"io.waybill.ops.cli..", "io.waybill.ops.process.."},
            new String[] {"io.waybill.ops.lab.."});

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
        for (String service : NOUNS.keySet()) {
            forbid(
                    new String[] {"io.waybill." + service + ".."},
                    Stream.concat(
                                    Stream.of(SERVICES).filter(other -> !other.startsWith("io.waybill." + service)),
                                    Stream.of("java.net..", "io.vertx..", "org.apache.kafka.."))
                            .toArray(String[]::new));
        }
    }

    @Test
    void longHaulImportsNoService() {
        forbid(new String[] {"io.waybill.longhaul.."}, SERVICES);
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
    void theClientNeedsOnlyTheJdkAJsonParserAndAnHttpCodec() {
        classes()
                .that()
                .resideInAPackage("io.waybill.client..")
                .should()
                .onlyDependOnClassesThat()
                .resideInAnyPackage(
                        "io.waybill.client..",
                        "io.waybill.eventlog.base..",
                        "io.waybill.eventlog.line..",
                        "java..",
                        "javax.net.ssl..",
                        "com.fasterxml.jackson.core..",
                        "org.apache.hc.core5..",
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
                .callMethod(System.class, "nanoTime")
                .orShould()
                .callMethod(Futures.class, "delay", Duration.class)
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

    @Test
    void theBaseNeedsOnlyTheJdk() {
        classes()
                .that()
                .resideInAnyPackage(LAYERS.get(1))
                .should()
                .onlyDependOnClassesThat()
                .resideInAnyPackage(
                        "io.waybill.eventlog.base..", "io.waybill.eventlog.line..", "java..", "org.jspecify..")
                .check(CODE);
    }

    @Test
    void onlyTheEngineAndOpsKnowKafka() {
        noClasses()
                .that()
                .resideOutsideOfPackages("io.waybill.eventlog.engine..", "io.waybill.ops..")
                .should()
                .dependOnClassesThat()
                .resideInAnyPackage("org.apache.kafka..", "kafka..", "org.rocksdb..")
                .check(CODE);
    }

    @Test
    void aLibraryThatCallersEmbedNeedsNoServerCode() {
        forbid(
                new String[] {"io.waybill.imip", "io.waybill.replica..", "io.waybill.hub.protocol.."},
                Stream.concat(
                                Stream.of(SERVICES),
                                Stream.of("io.waybill.imip.node..", "io.waybill.eventlog.net..", "io.vertx.."))
                        .toArray(String[]::new));
    }

    @Test
    void theClientsInternalsKnowNoneOfItsCalls() {
        noClasses()
                .that()
                .resideInAPackage("io.waybill.client.internal")
                .should()
                .dependOnClassesThat()
                .belongToAnyOf(SharedPackage.class, Waybill.class, Spool.class)
                .check(CODE);
    }

    @Test
    void rulesSeeNoLiveCodeThreadFileOrRandomness() {
        forbid(
                RULES,
                "io.waybill.*.live..",
                "io.waybill.spool",
                "io.waybill.pkg",
                "io.waybill.hub",
                "io.waybill.cluster",
                "io.waybill.fs",
                "io.waybill.eventlog.host..",
                "java.util.concurrent..",
                "java.nio.file..",
                "java.nio.channels..",
                "java.io..");
        noClasses()
                .that()
                .resideInAnyPackage(RULES)
                .should()
                .dependOnClassesThat()
                .belongToAnyOf(Thread.class, Timers.class, Futures.class)
                .orShould()
                .callMethod(UUID.class, "randomUUID")
                .check(CODE);
    }

    @Test
    void onlyRulesDecideAndEvolve() {
        noClasses()
                .that()
                .resideInAnyPackage(SERVICES)
                .and()
                .resideOutsideOfPackage("..rules..")
                .should()
                .dependOnClassesThat()
                .belongToAnyOf(Decision.class, State.class)
                .check(CODE);
    }

    @Test
    void theFiveServicesHaveTheSameFiles() {
        NOUNS.forEach((service, noun) -> assertThat(CODE.stream()
                        .filter(type -> type.getPackageName().startsWith("io.waybill." + service))
                        .map(JavaClass::getSimpleName))
                .containsAll(Stream.of("Service", "Rulebook", "Tables", "Changes", "Queries", "Problems", "Admission")
                        .map(role -> noun + role)
                        .toList()));
    }

    /** A library's internals build its public types, so the two packages count as one. */
    @Test
    void noPackagesDependOnEachOtherInACircle() {
        slices().assignedFrom(new SliceAssignment() {
                    @Override
                    public SliceIdentifier getIdentifierOf(JavaClass type) {
                        String name = type.getPackageName();
                        return name.startsWith("io.waybill.") && !name.startsWith("io.waybill.avro")
                                ? SliceIdentifier.of(name.replace("client.internal", "client"))
                                : SliceIdentifier.ignore();
                    }

                    @Override
                    public String getDescription() {
                        return "packages";
                    }
                })
                .should()
                .beFreeOfCycles()
                .check(CODE);
    }

    @Test
    void theCommandLineUsesOnlyThePublicClient() {
        forbid(new String[] {"io.waybill.ops.cli.."}, "io.waybill.client.internal..");
    }

    @Test
    void allInTheClientsTopPackageIsPublic() {
        classes()
                .that()
                .resideInAPackage("io.waybill.client")
                .and()
                .areTopLevelClasses()
                .and()
                .doNotHaveSimpleName("package-info")
                .should()
                .bePublic()
                .check(CODE);
    }

    /** Generated records and the libraries' public types have names that are promised. */
    @Test
    void noTwoClassesShareAName() {
        assertThat(CODE.stream()
                        .filter(type ->
                                type.isTopLevelClass() && !type.getSimpleName().equals("package-info"))
                        .filter(type -> !type.getPackageName().matches("io.waybill.(client|ece|imip|replica|avro.*)"))
                        .map(JavaClass::getSimpleName))
                .doesNotHaveDuplicates();
    }

    /** The public packages are fixed, and generated ones follow the schemas. */
    @Test
    void noPackageHasMoreThanTwentyFiles() {
        Map<String, Long> files = CODE.stream()
                .filter(type -> type.isTopLevelClass()
                        && !type.getSimpleName().equals("package-info")
                        && !type.getPackageName().matches("io.waybill.(client|avro.*)"))
                .collect(Collectors.groupingBy(JavaClass::getPackageName, Collectors.counting()));
        assertThat(files).allSatisfy((name, count) -> assertThat(count).as(name).isLessThanOrEqualTo(20));
    }

    @Test
    void theTopLevelHasOnlyTheSchemasAndTheFiveServicesAsModules() throws IOException {
        assertThat(FileOperations.children(Path.of("../..")))
                .filteredOn(folder -> Files.exists(folder.resolve("pom.xml")))
                .map(folder -> folder.getFileName().toString())
                .containsExactlyInAnyOrder(
                        "schemas",
                        "spool-streams",
                        "lock-streams",
                        "imip-router",
                        "membership-bridge",
                        "reintegration-streams");
    }
}
