package io.waybill.pkg.rules;

import static io.waybill.pkg.rules.PackageSamples.CC;
import static io.waybill.pkg.rules.PackageSamples.committed;
import static io.waybill.pkg.rules.PackageSamples.dir;
import static io.waybill.pkg.rules.PackageSamples.v;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.Done;
import io.waybill.avro.pkg.EntryInfo;
import io.waybill.avro.pkg.EntryList;
import io.waybill.avro.pkg.ForgetVersions;
import io.waybill.avro.pkg.History;
import io.waybill.avro.pkg.PackageCreated;
import io.waybill.avro.pkg.ShowHistory;
import io.waybill.avro.pkg.VersionCommitted;
import io.waybill.avro.pkg.VersionsForgotten;
import io.waybill.eventlog.testkit.PartitionSandbox;
import io.waybill.eventlog.testkit.RuleScenario;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class HistoryRulesTest {
    private static Instant day(int number) {
        return PartitionSandbox.START.plus(Duration.ofDays(number));
    }

    /** Version N is committed on day N, from 2 to 20. */
    private static RuleScenario daily() {
        RuleScenario cc = dir().given(new PackageCreated(CC, 7L, null)).after(Duration.ofDays(1));
        IntStream.rangeClosed(2, 20)
                .forEach(number -> cc.after(Duration.ofDays(1)).given(committed(number, number)));
        return cc;
    }

    private static VersionsForgotten forgotten(int from, int to) {
        return new VersionsForgotten(
                CC, IntStream.rangeClosed(from, to).mapToObj(PackageSamples::v).toList(), List.of());
    }

    @Test
    void aVersionThatWasCurrentAtTheHorizonStays() {
        RuleScenario cc = daily();
        cc.when(new ForgetVersions(CC, day(5).plusSeconds(1)))
                .then(forgotten(2, 4))
                .andAnswers(v(4));
        cc.when(new ForgetVersions(CC, day(5).plusSeconds(1))).then().andAnswers(new Done());
        assertThat(cc.read(new ShowHistory(CC, 0), History.class)
                        .getVersions()
                        .get(0)
                        .getVersion())
                .isEqualTo(v(5));
    }

    @Test
    void theLastTenStayHoweverOldTheyAre() {
        daily().when(new ForgetVersions(CC, day(400))).then(forgotten(2, 10));
    }

    @Test
    void aRemovedPackageKeepsNoneOnceItsRemovalIsOld() {
        RuleScenario cc = daily().after(Duration.ofDays(10))
                .given(new VersionCommitted(CC, PackageTables.DELETED_VN, null, "user"));
        cc.when(new ForgetVersions(CC, day(25))).then();
        cc.when(new ForgetVersions(CC, day(31))).then(forgotten(2, 20));
    }

    @Test
    void thePastOfAFirstArcShowsNoOtherThatSharesItsPartition() {
        RuleScenario site = dir();
        Stream.of("a/p", "tools/cc", "tools-old/p", "tools/sub/p", "toolshed/p")
                .forEach(name -> site.given(new PackageCreated(name, 7L, null)));
        assertThat(site.read(PackageRulebook.RULES.subject("tools").description(), EntryList.class)
                        .getPackages())
                .extracting(EntryInfo::getName)
                .containsExactly("tools/cc", "tools/sub/p");
    }
}
