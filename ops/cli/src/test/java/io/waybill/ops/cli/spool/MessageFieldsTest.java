package io.waybill.ops.cli.spool;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.client.Message;
import java.util.Map;
import org.junit.jupiter.api.Test;

class MessageFieldsTest {
    @Test
    void headersThatWouldShareAVariableSetItOnlyIfTheyAgree() {
        Message message = Message.of("")
                .withHeader("a-b", "1")
                .withHeader("a.b", "2")
                .withHeader("Unit", "C")
                .withHeader("unit", "F")
                .withHeader("c-d", "same")
                .withHeader("C_D", "same");

        Map<String, String> variables = MessageFields.variables("orders", 1, message);

        assertThat(variables.keySet())
                .filteredOn(MessageFields::isOptionalVariable)
                .containsExactly("WAYBILL_HEADER_C_D");
        assertThat(variables.get("WAYBILL_HEADERS")).contains("\"a-b\":\"1\"", "\"a.b\":\"2\"");
    }
}
