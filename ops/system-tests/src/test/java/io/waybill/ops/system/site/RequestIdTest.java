package io.waybill.ops.system.site;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.client.SharedPackage;
import io.waybill.ops.system.Inbox;
import io.waybill.ops.system.Secured;
import io.waybill.ops.system.Shared;
import org.junit.jupiter.api.Test;

class RequestIdTest {
    private final String name = Shared.freshName();

    @Test
    void anIdStandsForOneMessage() {
        Shared.CLI.one("spool put %s one --id job --expires 1h", name);
        assertThat(Shared.CLI
                        .one("spool put %s one --id job --expires 1h", name)
                        .number("seq"))
                .isEqualTo(1);
        Shared.CLI.run("spool put %s two --id job --expires 1h", name).refused(1, "RequestIdReused");
        assertThat(Inbox.texts(Shared.CLIENT.spool(name))).containsExactly("one");
    }

    @Test
    void anIdStandsForOnePackageOfADirectory() {
        Shared.CLI.json("pkg mkdir %s", name);
        SharedPackage first = Shared.CLIENT.packages().named(name + "/a").withRequestId("job");
        assertThat(first.create("k", false)).isEqualTo(first.create("k", false));
        assertThatThrownBy(() -> Shared.CLIENT
                        .packages()
                        .named(name + "/b")
                        .withRequestId("job")
                        .create("k", false))
                .hasMessageContaining("RequestIdReused");
    }

    @Test
    void anIdStandsForOnePrincipal() {
        Secured.as(Secured.token("first-caller", "write:spool"), "spool put %s one --id job", name)
                .json();
        Secured.as(Secured.token("second-caller", "write:spool"), "spool put %s one --id job", name)
                .refused(1, "RequestIdReused");
    }
}
