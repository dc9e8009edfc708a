package io.waybill.ece;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.List;
import org.junit.jupiter.api.Test;

class NodeIdTest {

    @Test
    void anIdIsItsNamePaddedWithZerosHoweverTheNameWasTyped() {
        NodeId id = NodeId.of("bo\u0308e");

        assertThat(id).isEqualTo(NodeId.of("b\u00f6e")).hasToString("b\u00f6e");
        assertThat(id.bytes()).hasSize(128).startsWith('b', 0xC3, 0xB6, 'e', 0).endsWith(0);
        assertThat(NodeId.fromBytes(id.bytes())).isEqualTo(id);
        assertThat(NodeId.of("x".repeat(128))).hasToString("x".repeat(128));
    }

    @Test
    void aNameThatAnIdCannotHoldIsRefused() {
        for (String name : List.of("", "a\0b", "\u00f6".repeat(65))) {
            assertThatThrownBy(() -> NodeId.of(name)).hasMessageContaining("BadName");
        }
    }
}
