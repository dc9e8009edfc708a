package io.waybill.fs.rules;

import static io.waybill.fs.rules.FolderSamples.given;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.fs.CreateFileset;
import io.waybill.avro.fs.ExtendPermit;
import io.waybill.avro.fs.FilesetInfo;
import io.waybill.avro.fs.PermitExtended;
import io.waybill.avro.fs.PermitGranted;
import io.waybill.avro.fs.PermitReleased;
import io.waybill.avro.fs.PermitRequested;
import io.waybill.avro.fs.ReleasePermit;
import io.waybill.avro.fs.RequestPermit;
import io.waybill.avro.fs.ShowFileset;
import io.waybill.eventlog.testkit.PartitionSandbox;
import io.waybill.eventlog.testkit.RuleScenario;
import java.time.Duration;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class PermitRulesTest {
    @Test
    void othersWaitInTurn() {
        RuleScenario scenario = given();
        scenario.when(new RequestPermit("anna")).then(new PermitRequested("anna"));
        scenario.when(new RequestPermit("cleo")).then(new PermitRequested("cleo"));
        scenario.when(new RequestPermit("anna")).then();
        scenario.when(new ReleasePermit(1L)).then(new PermitReleased(false), new PermitGranted("anna", 2L));
        scenario.when(new ReleasePermit(1L)).then();
    }

    @Test
    void aHolderThatAsksAgainGetsANewEpochAndNoPrecedence() {
        given().when(new RequestPermit("bert")).then(new PermitGranted("bert", 2L));
        given().given(new PermitRequested("anna"))
                .when(new RequestPermit("bert"))
                .then(new PermitReleased(false), new PermitGranted("anna", 2L), new PermitRequested("bert"));
    }

    @Test
    void aHolderThatDoesNotAnswerLosesIt() {
        PartitionSandbox sandbox = new PartitionSandbox(FolderRulebook.RULES);
        Stream.of(new CreateFileset(false), new RequestPermit("bert"))
                .forEach(command -> sandbox.submit("docs", command));
        sandbox.moveClock(Duration.ofDays(1));
        sandbox.submit("docs", new RequestPermit("anna"));
        assertThat(sandbox.fireTimer()).isFalse();
        sandbox.moveClock(PermitRules.HOLD_TIMEOUT);
        assertThat(sandbox.fireTimer()).isTrue();
        assertThat(((FilesetInfo) sandbox.read("docs", new ShowFileset())).getPermit())
                .isEqualTo("anna");
    }

    @Test
    void aFarHolderKeepsItForAsLongAsItsLineNeedsWithinALimit() {
        given().when(new ExtendPermit(1L, 20_000L)).then();
        given().given(new PermitRequested("anna"))
                .when(new ExtendPermit(7L, 20_000L))
                .then();
        given().given(new PermitRequested("anna"))
                .when(new ExtendPermit(1L, 999_000L))
                .then(new PermitExtended(25_000L));

        PartitionSandbox sandbox = new PartitionSandbox(FolderRulebook.RULES);
        Stream.of(
                        new CreateFileset(false),
                        new RequestPermit("bert"),
                        new RequestPermit("anna"),
                        new ExtendPermit(1L, 20_000L))
                .forEach(command -> sandbox.submit("docs", command));
        sandbox.moveClock(Duration.ofSeconds(19));
        assertThat(sandbox.fireTimer()).isFalse();
        sandbox.moveClock(Duration.ofSeconds(1));
        assertThat(sandbox.fireTimer()).isTrue();
    }
}
