package io.waybill.ops.node.kafka;

import io.waybill.http.HttpResponses;
import io.waybill.http.RouteTable;
import java.util.Map;

/** Tells {@code backup} and {@code prune} how to sign in at the embedded broker. */
public record KafkaLoginRoute(Map<String, String> clientSettings) implements RouteTable.Group {
    public static final String PATH = "/internal/kafka-login";

    @Override
    public void mount(RouteTable routes) {
        routes.get(
                PATH,
                (bearer, http) -> bearer.require(KafkaRights.EVERYTHING),
                http -> HttpResponses.send(http, 200, json -> {
                    for (Map.Entry<String, String> setting : clientSettings.entrySet()) {
                        json.writeStringField(setting.getKey(), setting.getValue());
                    }
                }));
    }
}
