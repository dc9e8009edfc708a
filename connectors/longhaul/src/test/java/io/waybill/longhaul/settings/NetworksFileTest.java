package io.waybill.longhaul.settings;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.text.TextException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class NetworksFileTest {
    @TempDir
    Path folder;

    private NetworksFile read(String text) throws IOException {
        return NetworksFile.read(Files.writeString(folder.resolve("networks"), text));
    }

    @Test
    void readsNamesAddressesDefaultPortsAndComments() throws IOException {
        assertThat(
                        read("\uFEFF2200 # the default\r\nnorway N:a.example/0\r\n  N:b.example/1800 0\r\n\r\nship 0\r\nusa\tA:192.0.2.3/0 A:::1/9 0")
                                .sites())
                .isEqualTo(Map.of(
                        "norway", List.of(new Endpoint("a.example", 2200), new Endpoint("b.example", 1800)),
                        "ship", List.of(),
                        "usa", List.of(new Endpoint("192.0.2.3", 2200), new Endpoint("::1", 9))));
    }

    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            value = {
                "a N:h/0 0|line 1: expected a port",
                "0|line 1: the default port cannot be 0",
                "1;a N:h/0|line 2: the hosts of a must end with 0",
                "1;a N:h/0;b N:h/0 0|line 3: expected N:name/port",
                "1;a N:h/70000 0|line 2: expected a port",
                "1;a A:h/0 0|line 2: \"h\" is not an IP address",
                "1;a 0;;a 0|line 4: a is listed twice",
                "1;local 0|line 2: no site can be named local",
                "1;../x 0|line 2: \"../x\" is not a site's name"
            })
    void anErrorNamesItsLine(String text, String error) {
        assertThatThrownBy(() -> read(text.replace(';', '\n')))
                .isInstanceOf(TextException.class)
                .hasMessageContaining("networks, " + error);
    }

    @Test
    void aNodeListensWhereTheFileSaysAndOnLoopbackIfItCan() throws IOException {
        NetworksFile networks = read("2200\na A:127.0.0.1/5 A:127.0.0.1/7423 0\nb N:b.example/0 0\nship 0");
        assertThat(LinkSettings.listenersOf("a", networks, Optional.empty(), 7423))
                .containsExactly(new Endpoint("127.0.0.1", 7423), new Endpoint("127.0.0.1", 5));
        assertThat(LinkSettings.listenersOf("b", networks, Optional.empty(), 7423))
                .containsExactly(new Endpoint("0.0.0.0", 2200));
        assertThat(LinkSettings.listenersOf("ship", networks, Optional.of(9), 7423))
                .containsExactly(new Endpoint("127.0.0.1", 9));
    }
}
