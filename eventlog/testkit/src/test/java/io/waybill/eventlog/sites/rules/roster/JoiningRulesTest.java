package io.waybill.eventlog.sites.rules.roster;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.avro.site.AddressReached;
import io.waybill.avro.site.AddressesSet;
import io.waybill.avro.site.AllowSite;
import io.waybill.avro.site.DenySite;
import io.waybill.avro.site.Enrolment;
import io.waybill.avro.site.InviteSite;
import io.waybill.avro.site.IssueInvitation;
import io.waybill.avro.site.JoinAccepted;
import io.waybill.avro.site.JoinBegun;
import io.waybill.avro.site.KeyCertified;
import io.waybill.avro.site.ParentNotice;
import io.waybill.avro.site.RecordAddressReached;
import io.waybill.avro.site.RecordEnrolment;
import io.waybill.avro.site.RecordJoin;
import io.waybill.avro.site.RetireSite;
import io.waybill.avro.site.RosterCall;
import io.waybill.avro.site.ShowSite;
import io.waybill.avro.site.SiteInfo;
import io.waybill.avro.site.SiteJoined;
import io.waybill.avro.site.SiteRetired;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.sites.rules.SiteRulebook;
import io.waybill.eventlog.testkit.RuleScenario;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import org.apache.avro.specific.SpecificRecord;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class JoiningRulesTest {
    private static final List<String> HERE = List.of("office.example:7423");
    private static final ByteBuffer KEY = bytes("key");

    private final RuleScenario roster = new RuleScenario(SiteRulebook.RULES, RosterRulebook.KEY);

    private static ByteBuffer bytes(String text) {
        return ByteBuffer.wrap(text.getBytes(UTF_8));
    }

    private RuleScenario.Outcome when(String who, SpecificRecord command) {
        return roster.when(new RosterCall(who, command));
    }

    private RuleScenario.Outcome whenInvited(String id, boolean replace, boolean listed) {
        return when("aurora", new IssueInvitation(new InviteSite(HERE, List.of("vessels"), null, replace), id, listed));
    }

    private void givenJoined() {
        whenInvited("first", false, false);
        when("aurora", new RecordJoin("first", KEY)).then(new SiteJoined("aurora", KEY));
    }

    private static Enrolment enrolment(String id, long issued, String parentKey, boolean accepted) {
        return new Enrolment(
                id, Instant.ofEpochSecond(issued), "aurora", bytes(parentKey), KEY, bytes("invited"), accepted);
    }

    private RuleScenario.Outcome whenTaken(String inviter, Enrolment enrolment) {
        return when(inviter, new RecordEnrolment(enrolment, HERE, false));
    }

    private SiteInfo shown(String who) {
        return roster.read(new ShowSite(who), SiteInfo.class);
    }

    @Test
    void anInvitationAdmitsOneKeyWhichMayAskAgainEvenAfterItHasExpired() {
        givenJoined();
        roster.after(Duration.ofDays(8));

        when("aurora", new RecordJoin("first", KEY)).then();
        when("aurora", new RecordJoin("first", bytes("other"))).thenRefused(FleetProblems.INVITATION_USED);
        assertThat(shown("aurora"))
                .returns("joined", SiteInfo::getState)
                .returns(List.of("vessels"), SiteInfo::getTags)
                .returns(List.of(), SiteInfo::getRights);
    }

    @Test
    void anInvitationLastsSevenDaysAndANewerOneCancelsIt() {
        whenInvited("first", false, false);
        roster.after(Duration.ofDays(7).plusSeconds(1));
        when("aurora", new RecordJoin("first", KEY)).thenRefused(FleetProblems.INVITATION_EXPIRED);

        whenInvited("second", false, false);
        roster.after(Duration.ofDays(6));
        when("aurora", new RecordJoin("first", KEY)).thenRefused(FleetProblems.UNKNOWN_INVITATION);
        when("borealis", new RecordJoin("second", KEY)).thenRefused(FleetProblems.UNKNOWN_INVITATION);
        when("aurora", new RecordJoin("second", KEY)).then(new SiteJoined("aurora", KEY));
    }

    @Test
    void onlyReplaceGivesAwayANameAndOnlyOneThatIsKnown() {
        whenInvited("typo", true, false).thenRefused(SiteNames.NO_SUCH_SITE);
        givenJoined();
        whenInvited("second", false, false).thenRefused(FleetProblems.NAME_TAKEN);

        whenInvited("second", true, false);
        assertThat(shown("aurora").getState()).isEqualTo("invited");
        when("aurora", new RecordJoin("first", KEY)).thenRefused(FleetProblems.UNKNOWN_INVITATION);
    }

    @Test
    void aRetiredSiteLosesItsRightsAndItsOpenInvitationAndComesBackOnlyByReplace() {
        whenInvited("first", false, false);
        when("aurora", new AllowSite(List.of("read:pkg")));
        when("aurora", new RetireSite(false)).then(new SiteRetired("aurora", false));

        when("aurora", new RecordJoin("first", KEY)).thenRefused(FleetProblems.RETIRED);
        when("aurora", new AllowSite(List.of("read:pkg"))).thenRefused(FleetProblems.RETIRED);
        whenInvited("second", false, false).thenRefused(FleetProblems.NAME_TAKEN);
        whenInvited("second", true, false);
        when("aurora", new RecordJoin("second", KEY)).then(new SiteJoined("aurora", KEY));
        assertThat(shown("aurora").getRights()).isEmpty();
    }

    @Test
    void anEqualKeepsItsDefaultRightUntilItJoinsOrIsReplaced() {
        whenInvited("first", false, true);
        assertThat(shown("aurora"))
                .returns("equal", SiteInfo::getRole)
                .returns(List.of("write:spool"), SiteInfo::getRights);

        whenInvited("second", true, true);
        assertThat(shown("aurora")).returns("child", SiteInfo::getRole).returns(List.of(), SiteInfo::getRights);
    }

    @Test
    void aParentMayDoAnythingUntilItIsDenied() {
        whenTaken("office", enrolment("first", 1, "office's", true));
        when("office", new DenySite(List.of("write:spool:private")));

        assertThat(shown("office"))
                .returns(List.of("admin:*"), SiteInfo::getRights)
                .returns(List.of("write:spool:private"), SiteInfo::getExceptions);
    }

    @Test
    void aSiteHasOneParentWhichIsNotItsChild() {
        givenJoined();
        whenTaken("aurora", enrolment("loop", 1, "aurora's", true)).thenRefused(FleetProblems.NAME_TAKEN);
        whenTaken("office", enrolment("first", 1, "office's", false));
        whenTaken("rival", enrolment("second", 1, "rival's", true)).thenRefused(FleetProblems.HAS_PARENT);
        when("office", new IssueInvitation(new InviteSite(HERE, List.of(), null, true), "id", false))
                .thenRefused(FleetProblems.NAME_TAKEN);

        when("office", new RetireSite(false));
        whenTaken("office", enrolment("first", 1, "office's", true)).thenRefused(FleetProblems.RETIRED);
        whenTaken("rival", enrolment("second", 1, "rival's", true));
        assertThat(shown("rival").getState()).isEqualTo("joined");
    }

    @Test
    void aWorkingKeyIsGivenUpUnaskedOnlyForALaterInvitationOfTheSameParent() {
        whenTaken("office", enrolment("present", 5, "office's", true));

        whenTaken("office", enrolment("present", 5, "office's", false)).then();
        whenTaken("office", enrolment("older", 4, "office's", false)).thenRefused(FleetProblems.HAS_PARENT);
        whenTaken("office", enrolment("foreign", 6, "another", false)).thenRefused(FleetProblems.HAS_PARENT);
        Enrolment later = enrolment("later", 6, "office's", false);
        whenTaken("office", later).then(new JoinBegun("office", later, HERE, false));
        whenTaken("office", enrolment("rebuilt", 1, "another", true))
                .then(
                        new JoinBegun("office", enrolment("rebuilt", 1, "another", false), HERE, false),
                        new JoinAccepted("office"));
    }

    @Test
    void aChildKeepsTheOldAddressesUntilANewOneHasWorked() {
        whenTaken("office", enrolment("first", 1, "office's", true));
        when("office", new ParentNotice(List.of("wrong:1"), KEY, bytes("signed")))
                .then(new KeyCertified("office", bytes("signed")), new AddressesSet("office", List.of("wrong:1")));
        when("office", new ParentNotice(List.of("new:1"), KEY, bytes("signed")));
        when("office", new RecordAddressReached(HERE.get(0))).then();
        assertThat(shown("office").getAddresses()).containsExactly("new:1", HERE.get(0), "wrong:1");

        when("office", new RecordAddressReached("new:1")).then(new AddressReached("office"));
        assertThat(shown("office").getAddresses()).containsExactly("new:1");
    }

    @Test
    void onlyTheParentsNoticeForThePresentKeyCounts() {
        whenTaken("office", enrolment("first", 1, "office's", true));

        when("office", new ParentNotice(List.of("new:1"), bytes("earlier key"), bytes("signed")))
                .then();
        when("equal", new ParentNotice(List.of("new:1"), KEY, bytes("signed"))).thenRefused(Problem.FORBIDDEN);
    }

    @ParameterizedTest
    @CsvSource({
        "127.0.0.1:1, 127.0.0.1",
        "localhost:1, 127.0.0.1",
        "'[::1]:1', ::1",
        "office.example:1, 0.0.0.0",
        "192.0.2.7:1, 0.0.0.0"
    })
    void aParentListensBeyondLoopbackOnlyForAnAddressThatIs(String address, String listener) {
        assertThat(Addresses.listenersFor(List.of(address))).containsExactly(listener);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "office.example",
                "office.example:0",
                "office:70000",
                "https://office:1",
                "0.0.0.0:1",
                "[::]:1",
                "a b:1",
                ""
            })
    void whatNoSiteCanDialIsNoAddress(String text) {
        assertThatThrownBy(() -> Addresses.check(List.of(text)))
                .hasMessageStartingWith("BadParameter")
                .hasMessageContaining(text);
    }
}
