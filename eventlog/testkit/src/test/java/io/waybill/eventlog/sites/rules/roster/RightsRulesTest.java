package io.waybill.eventlog.sites.rules.roster;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.avro.Refusal;
import io.waybill.avro.site.AllowSite;
import io.waybill.avro.site.DenySite;
import io.waybill.avro.site.ReadRoster;
import io.waybill.avro.site.RightsAllowed;
import io.waybill.avro.site.RightsDenied;
import io.waybill.avro.site.RosterCall;
import io.waybill.avro.site.RosterPage;
import io.waybill.avro.site.ShowSite;
import io.waybill.avro.site.SiteInfo;
import io.waybill.avro.site.SiteTagged;
import io.waybill.avro.site.TagSite;
import io.waybill.avro.token.Privilege;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RequiredRight;
import io.waybill.eventlog.access.Privileges;
import io.waybill.eventlog.sites.rules.SiteRulebook;
import io.waybill.eventlog.testkit.PartitionSandbox;
import io.waybill.eventlog.testkit.RuleScenario;
import io.waybill.eventlog.testkit.RulebookSimulation;
import java.time.Instant;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class RightsRulesTest {
    private static final String SHIP = "ship1";
    private static final String TAG = "tag:vessels";

    private final RuleScenario roster = new RuleScenario(SiteRulebook.RULES, RosterRulebook.KEY);

    private static List<Privilege> privileges(String... texts) {
        return Stream.of(texts).map(Privileges::parse).toList();
    }

    private static RequiredRight need(String text) {
        Privilege parts = Privileges.parse(text);
        return new RequiredRight(parts.getRight(), parts.getService(), parts.getPrefix());
    }

    private RuleScenario.Outcome whenAllowed(String who, String... texts) {
        return roster.when(new RosterCall(who, new AllowSite(List.of(texts))));
    }

    private RuleScenario.Outcome whenDenied(String who, String... texts) {
        return roster.when(new RosterCall(who, new DenySite(List.of(texts))));
    }

    private void givenAllowed(String who, String... texts) {
        roster.given(new RightsAllowed(who, privileges(texts)));
    }

    private void givenTagged() {
        roster.given(new SiteTagged(SHIP, List.of("vessels"), List.of()));
    }

    private SiteRights rights() {
        return rightsIn(roster.read(new ReadRoster(0L), RosterPage.class), SHIP);
    }

    private static SiteRights rightsIn(RosterPage page, String site) {
        return SiteRights.of(
                site,
                who -> page.getEntries().stream()
                        .filter(entry -> entry.getWho().equals(who))
                        .findFirst()
                        .orElseGet(() -> RosterRulebook.emptyEntry(who)));
    }

    @Test
    void aSiteMayPutMessagesAndNothingElseUntilItIsAllowed() {
        assertThat(Stream.of("write:spool:any", "admin:spool:any", "read:pkg:a/b", "read:fs:a"))
                .map(text -> rights().may(need(text)))
                .containsExactly(true, false, false, false);
    }

    @ParameterizedTest
    @CsvSource({
        "write:pkg:conf/{site}, write:pkg:conf/ship1, true",
        "write:pkg:conf/{site}, read:pkg:conf/ship1/radio, true",
        "write:pkg:conf/{site}, read:pkg:conf/ship10, false",
        "write:pkg:conf/{site}, read:pkg:conf/ship1-old, false",
        "write:pkg:conf/{site}, read:pkg:conf/{site}, false",
        "read:pkg:conf/{site}, write:pkg:conf/ship1, false",
        "write:fs:{site}, write:fs:ship1, true",
        "write:fs:{site}, write:fs:ship1/logs, true",
        "write:fs:{site}, write:fs:ship1.logs, false",
        "write:fs:{site}, write:fs:ship, false",
        "write:fs:{site}/, write:fs:ship1, false",
        "write:fs:{site}/log, write:fs:ship1/logs, true",
        "admin:*:{site}, read:pkg:ship1/a, true",
        "write:pkg:tools/, write:pkg:toolshed/a, false"
    })
    void aTagsPrivilegeCoversTheSitesOwnNameAndNoLongerOne(String privilege, String needed, boolean met) {
        givenTagged();
        givenAllowed(TAG, privilege);
        assertThat(rights().may(need(needed))).isEqualTo(met);
    }

    @Test
    void onlyWhatIsNewIsAllowed() {
        givenAllowed(SHIP, "read:pkg:a/");
        whenAllowed(SHIP, "read:pkg:a/").then();
        whenAllowed(SHIP, "read:pkg:a/", "read:pkg:b/").then(new RightsAllowed(SHIP, privileges("read:pkg:b/")));
    }

    @Test
    void aDenialWithdrawsAllThatGivesItsRightOnItsNames() {
        givenAllowed(SHIP, "read:pkg:a/", "write:pkg:a/x", "admin:pkg:a/", "write:pkg:b/");
        whenDenied(SHIP, "write:pkg:a/")
                .then(new RightsDenied(SHIP, privileges("write:pkg:a/x", "admin:pkg:a/"), List.of()));
    }

    @Test
    void aDenialThatWouldHaveNoEffectIsRefused() {
        givenTagged();
        givenAllowed(SHIP, "write:pkg:tools/");
        givenAllowed(TAG, "read:pkg:conf/{site}");

        whenDenied(SHIP, "write:pkg:tols/").thenRefused(RightsRules.NOT_ALLOWED);
        whenDenied(SHIP, "write:pkg:tools/", "read:fs").thenRefused(RightsRules.NOT_ALLOWED);
        assertThat(whenDenied(SHIP, "read:pkg:tools/cc").thenRefused(RightsRules.STILL_ALLOWED))
                .contains("ship1 is allowed write:pkg:tools/");
        assertThat(whenDenied(SHIP, "read:pkg:conf/ship1").thenRefused(RightsRules.STILL_ALLOWED))
                .contains("tag:vessels is allowed read:pkg:conf/{site}");
    }

    @Test
    void aSitesOwnPrivilegeCanBeWithdrawnOnceItsTagHasIt() {
        givenTagged();
        Stream.of(SHIP, TAG).forEach(who -> givenAllowed(who, "read:pkg:a/"));
        whenDenied(SHIP, "read:pkg:a/").then(new RightsDenied(SHIP, privileges("read:pkg:a/"), List.of()));
    }

    @Test
    void aDefaultRightIsDeniedOnSomeNamesOrOnAll() {
        whenDenied(SHIP, "write:spool:pay").then(new RightsDenied(SHIP, List.of(), privileges("write:spool:pay")));
        whenDenied(SHIP, "write:spool:payroll").thenRefused(RightsRules.NOT_ALLOWED);
        assertThat(rights().may(need("write:spool:payroll"))).isFalse();
        assertThat(roster.read(new ShowSite(SHIP), SiteInfo.class))
                .returns(List.of("write:spool"), SiteInfo::getRights)
                .returns(List.of("write:spool:pay"), SiteInfo::getExceptions);

        whenDenied(SHIP, "read:*");
        givenAllowed(SHIP, "read:*", "write:spool:pay/slips");
        assertThat(Stream.of("write:spool:other", "write:spool:pay/slips"))
                .map(text -> rights().may(need(text)))
                .containsExactly(false, true);
    }

    @Test
    void aSiteLosesTheRightsOfATagWithTheTag() {
        givenAllowed(TAG, "read:pkg");
        roster.when(new RosterCall(SHIP, new TagSite(List.of("vessels"), List.of())))
                .then(new SiteTagged(SHIP, List.of("vessels"), List.of()));
        roster.when(new RosterCall(SHIP, new TagSite(List.of(), List.of("vesels"))))
                .thenRefused(RightsRules.NOT_TAGGED);
        assertThat(rights().may(need("read:pkg:a/b"))).isTrue();

        roster.when(new RosterCall(SHIP, new TagSite(List.of(), List.of("vessels"))));
        assertThat(rights().may(need("read:pkg:a/b"))).isFalse();
    }

    @Test
    void anEntryHasOnlySoManyPrivileges() {
        givenAllowed(
                SHIP,
                IntStream.range(0, RosterRulebook.MAX_PRIVILEGES)
                        .mapToObj(at -> "read:pkg:" + at)
                        .toArray(String[]::new));
        whenAllowed(SHIP, "read:fs").thenRefused(Problem.TOO_LARGE);
    }

    @ParameterizedTest
    @ValueSource(longs = {1, 2, 3})
    void whatIsAllowedHoldsAndWhatIsDeniedDoesNot(long seed) {
        RulebookSimulation.run(
                SiteRulebook.RULES,
                new RulebookSimulation.Player() {
                    private @Nullable RosterCall last;

                    @Override
                    public RulebookSimulation.Move next(Random random, PartitionSandbox sandbox) {
                        List<String> privilege =
                                List.of(pick(random, "read", "write", "admin") + ":" + pick(random, "spool", "pkg", "*")
                                        + pick(random, "", ":a/", ":a/b/", ":a/{site}", ":a/ship1/"));
                        return new RulebookSimulation.Move(
                                RosterRulebook.KEY,
                                new RosterCall(
                                        SHIP,
                                        random.nextInt(3) == 0 ? new AllowSite(privilege) : new DenySite(privilege)));
                    }

                    @Override
                    public void answered(RulebookSimulation.Move move, SpecificRecord answer, Instant time) {
                        last = answer instanceof Refusal ? last : (RosterCall) move.command();
                    }

                    @Override
                    public void check(Random random, PartitionSandbox sandbox) {
                        if (last != null) {
                            SiteRights rights =
                                    rightsIn((RosterPage) sandbox.read(RosterRulebook.KEY, new ReadRoster(0L)), SHIP);
                            String text = last.getCommand() instanceof AllowSite allow
                                    ? allow.getPrivileges().get(0)
                                    : ((DenySite) last.getCommand())
                                            .getPrivileges()
                                            .get(0);
                            assertThat(rights.may(need(text.replace("{site}", SHIP))))
                                    .as("%s with %s", last, rights)
                                    .isEqualTo(last.getCommand() instanceof AllowSite);
                        }
                    }
                },
                seed,
                300);
    }

    private static String pick(Random random, String... choices) {
        return choices[random.nextInt(choices.length)];
    }

    @Test
    void aSiteIsNotCutOffByDenyingWhatItHasOnlyThroughItsTag() {
        givenTagged();
        roster.given(new RightsDenied(TAG, List.of(), privileges("write:spool")));
        givenAllowed(TAG, "write:spool:reports/{site}", "read:pkg:conf/{site}");

        for (String denial : List.of("write:spool", "read:pkg", "read:*", "read:pkg:conf/ship")) {
            assertThat(whenDenied(SHIP, denial).thenRefused(RightsRules.STILL_ALLOWED))
                    .contains("tag:vessels", "remove the tag");
        }
    }

    @Test
    void aRefusalNamesAPrivilegeThatCoversNoOtherSite() {
        assertThatThrownBy(() -> rights().require(need("write:fs:logs/ship1")))
                .hasMessageContaining("write:fs:logs/{site};");
    }
}
