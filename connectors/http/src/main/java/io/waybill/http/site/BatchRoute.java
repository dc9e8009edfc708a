package io.waybill.http.site;

import static io.waybill.avro.token.Right.WRITE;
import static io.waybill.http.RouteRight.ofService;
import static java.util.Objects.requireNonNull;

import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.host.Service;
import io.waybill.http.HttpResponses;
import io.waybill.http.NodeServices;
import io.waybill.http.QueryString;
import io.waybill.http.RequestAuthorizer;
import io.waybill.http.RouteTable;
import io.waybill.schemas.JsonInput;
import io.waybill.schemas.JsonOutput;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeSet;
import java.util.stream.Collectors;
import org.apache.avro.Schema;
import org.apache.avro.specific.SpecificRecord;

/** Serves {@code POST /v1/batch/{service}}, which takes many commands, each with its own request id and answer. */
public final class BatchRoute implements RouteTable.Group {
    private static final int MAX_CALLS = 10_000;

    private final NodeServices services;

    public BatchRoute(NodeServices services) {
        this.services = services;
    }

    @Override
    public void mount(RouteTable routes) {

        Map<String, Map<String, Schema>> commands = new HashMap<>();
        for (Service service : services.all()) {
            commands.put(
                    service.rules().name(),
                    service.rules().schemas(Rulebook.Role.COMMAND).stream()
                            .collect(Collectors.toMap(Schema::getName, schema -> schema)));
        }
        routes.post("/v1/batch/:service", ofService(WRITE, http -> null), http -> {
            QueryString.requireEmpty(http);
            Service service = services.fromPathParam(http);
            Map<String, Schema> known =
                    requireNonNull(commands.get(service.rules().name()));
            routes.bodies()
                    .readJson(
                            http,
                            json -> readCalls(json, known),
                            calls -> HttpResponses.when(
                                    http,
                                    service.submit(RequestAuthorizer.bearer(http), calls),
                                    answers -> HttpResponses.send(
                                            http, 200, json -> JsonOutput.writeField(json, "answers", answers))));
        });
    }

    private static List<Call> readCalls(JsonParser json, Map<String, Schema> commands) throws IOException {
        JsonInput.expect(
                json,
                json.isExpectedStartObjectToken()
                        && "calls".equals(json.nextFieldName())
                        && json.nextToken() == JsonToken.START_ARRAY,
                "{\"calls\": [...]}");
        List<Call> calls = new ArrayList<>();
        while (json.nextToken() != JsonToken.END_ARRAY) {
            JsonInput.expect(json, calls.size() < MAX_CALLS, "at most " + MAX_CALLS + " calls");
            calls.add(readCall(json, commands));
        }
        JsonInput.expect(json, json.nextToken() == JsonToken.END_OBJECT, "no field but calls");
        return calls;
    }

    private static Call readCall(JsonParser json, Map<String, Schema> commands) throws IOException {
        JsonInput.expect(json, json.isExpectedStartObjectToken(), "an object");
        String key = null;
        String id = null;
        SpecificRecord command = null;
        for (String field = json.nextFieldName(); field != null; field = json.nextFieldName()) {
            json.nextToken();
            Schema type = commands.get(field);
            if (field.equals("key") && key == null) {
                key = JsonInput.text(json);
            } else if (field.equals("id") && id == null) {
                id = JsonInput.text(json);
            } else if (type != null && command == null) {
                command = JsonInput.read(json, type);
            } else {
                throw JsonInput.malformed(
                        json, "a call has a key, an id and one of " + new TreeSet<>(commands.keySet()));
            }
        }
        if (key == null || command == null) {
            throw JsonInput.malformed(json, "a call needs a key and a command");
        }
        return id == null ? Call.of(key, command) : new Call(key, id, command);
    }
}
