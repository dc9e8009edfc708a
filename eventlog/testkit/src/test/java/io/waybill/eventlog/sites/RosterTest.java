package io.waybill.eventlog.sites;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.avro.Refusal;
import io.waybill.avro.site.AllowSite;
import io.waybill.avro.site.DenySite;
import io.waybill.avro.site.RosterCall;
import io.waybill.avro.site.SiteInfo;
import io.waybill.avro.site.TagSite;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.RequiredRight;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.sites.rules.SiteRulebook;
import io.waybill.eventlog.sites.rules.roster.RosterRulebook;
import io.waybill.eventlog.testkit.ManualTimers;
import io.waybill.eventlog.testkit.MemoryHost;
import java.time.Duration;
import java.util.List;
import java.util.stream.IntStream;
import org.apache.avro.specific.SpecificRecord;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RosterTest {
    private static final List<String> SHIPS =
            IntStream.range(0, 300).mapToObj(at -> "ship" + at).toList();

    private final ManualTimers clock = new ManualTimers();
    private final MemoryHost host = new MemoryHost(clock);
    private final SiteService sites = new SiteService(host, names(), 1);

    private static SiteNames names() {
        return new SiteNames("office", SHIPS);
    }

    private SpecificRecord call(String who, SpecificRecord command) {
        return host.service(SiteRulebook.RULES).call(who, command);
    }

    @Test
    void aNodeKnowsNoRightUntilItHasReadAllPagesOfTheRoster() {
        SHIPS.forEach(ship -> call(ship, new TagSite(List.of("vessels"), List.of())));
        call("tag:vessels", new DenySite(List.of("write:spool")));
        call("ship0", new AllowSite(List.of("write:spool:log")));
        SiteService again = new SiteService(host.crash(), names(), 3);
        Roster restarted = again.roster();

        assertThatThrownBy(() -> restarted.rightsOf("ship7")).hasMessageStartingWith("Unavailable");
        clock.await(restarted.refresh());
        assertThat(restarted.holdersOf(new RequiredRight(Right.WRITE, "spool", "log")))
                .containsExactly("ship0");
        assertThat(clock.await(again.directory().list("vessels")).getSites()).hasSameSizeAs(SHIPS);
    }

    @Test
    void aNodeFollowsAChangeThatAnotherHasTaken() {
        sites.roster().follow();
        clock.pass(Duration.ofSeconds(1));
        host.service(SiteRulebook.RULES)
                .report(
                        "other node",
                        Call.of(RosterRulebook.KEY, new RosterCall("ship1", new AllowSite(List.of("read:pkg")))));
        clock.pass(Duration.ofMillis(1));

        assertThat(sites.roster().holdersOf(RequiredRight.somewhere(Right.READ, "pkg")))
                .containsExactly("ship1");
    }

    @ParameterizedTest
    @CsvSource({
        "shpi1, read:pkg, NoSuchSite",
        "office, read:pkg, this site",
        "local, read:pkg, this site",
        "tag:, read:pkg, cannot be empty",
        "tag:a b, read:pkg, is not a tag",
        "ship1, pkg:tools, a privilege is read",
        "ship1, read:packages, there is no service",
        "ship1, read:pkg:tools/*, no pattern",
        "ship1, read:pkg:/tools, extra slash",
        "ship1, write:spool:, empty prefix",
        "ship1, 'read:pkg:a/,read:pkg:b/', several privileges",
        "ship1, read:pkg:conf/{name}, only {site}"
    })
    void badInputIsRefusedByItsCauseAndChangesNothing(String who, String privilege, String cause) {
        assertThat(call(who, new AllowSite(List.of("read:fs", privilege))))
                .isInstanceOf(Refusal.class)
                .asString()
                .contains(cause);
        assertThat(host.service(SiteRulebook.RULES).log().events()).isEmpty();
    }

    @Test
    void namesAreComparedInNormalFormAndATagMayBeWrittenEitherWay() {
        call("tag:fa\u0308hren", new AllowSite(List.of("read:pkg:o\u0308l/")));

        assertThat((SiteInfo) call("ship1", new TagSite(List.of("tag:f\u00e4hren"), List.of())))
                .returns(List.of("f\u00e4hren"), SiteInfo::getTags)
                .returns(List.of("write:spool", "read:pkg:\u00f6l/"), SiteInfo::getRights);
    }

    @Test
    void aNodeThatCannotConfirmItsCopyAllowsNothingUntilItCan() {
        sites.roster().follow();
        clock.pass(Duration.ofMinutes(5));
        RequiredRight need = new RequiredRight(Right.WRITE, "spool", "log");
        assertThat(sites.roster().rightsOf("ship1").may(need)).isTrue();

        host.service(SiteRulebook.RULES).setReachable(false);
        clock.pass(Duration.ofMinutes(2));
        assertThatThrownBy(() -> sites.roster().rightsOf("ship1")).hasMessageStartingWith("Unavailable");
        host.service(SiteRulebook.RULES).setReachable(true);
        clock.pass(Duration.ofSeconds(1));
        assertThat(sites.roster().rightsOf("ship1").may(need)).isTrue();
    }
}
