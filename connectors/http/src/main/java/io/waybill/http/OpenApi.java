package io.waybill.http;

import static java.util.Objects.requireNonNull;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import com.fasterxml.jackson.dataformat.yaml.YAMLGenerator;
import com.fasterxml.jackson.dataformat.yaml.YAMLMapper;
import io.vertx.core.buffer.Buffer;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.host.Service;
import io.waybill.schemas.AvroModel;
import java.io.IOException;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Pattern;
import org.apache.avro.specific.SpecificRecord;

/**
 * Serves the API's description. Commands' routes are described from their declarations, and records from their Avro
 * schemas. The rest is written in {@code openapi.yaml}, where a reference such as {@code avro:spool.Message} names a
 * record.
 */
public final class OpenApi implements RouteTable.Group {
    private static final String AVRO = "avro:";
    private static final Pattern WORD_START = Pattern.compile("\\W+(\\w)");

    private final NodeServices services;

    public OpenApi(NodeServices services) {
        this.services = services;
    }

    @Override
    public void mount(RouteTable routes) {
        routes.get(
                "/v1/openapi.yaml",
                RouteRight.ANY_TOKEN,
                http -> http.vertx()
                        .executeBlocking(() -> describe(routes.commands()))
                        .onComplete(
                                text -> HttpResponses.send(http, 200, "application/yaml", Buffer.buffer(text)),
                                http::fail));
    }

    private String describe(List<RouteTable.CommandRoute> commands) throws IOException, ClassNotFoundException {
        YAMLMapper yaml = YAMLMapper.builder()
                .enable(YAMLGenerator.Feature.MINIMIZE_QUOTES, YAMLGenerator.Feature.ALWAYS_QUOTE_NUMBERS_AS_STRINGS)
                .disable(YAMLGenerator.Feature.WRITE_DOC_START_MARKER)
                .build();
        JsonNode document = yaml.readTree(requireNonNull(OpenApi.class.getResourceAsStream("openapi.yaml")));
        JsonSchemas schemas = new JsonSchemas(document.withObject("/components/schemas"));
        for (JsonNode reference : document.findParents("$ref")) {
            String target = reference.get("$ref").asText();
            if (target.startsWith(AVRO)) {
                Class<?> type = Class.forName("io.waybill.avro." + target.substring(AVRO.length()));
                ((ObjectNode) reference).setAll(schemas.of(AvroModel.schemaOf(type.asSubclass(SpecificRecord.class))));
            }
        }
        commands.forEach(route -> describe(route, document.withObject("/paths"), schemas));
        for (Service service : services.all()) {
            service.rules()
                    .schemas(Rulebook.Role.COMMAND)
                    .forEach(command -> document.withObject("/components/schemas/Call/properties")
                            .set(command.getName(), schemas.of(command)));
        }
        for (Map.Entry<String, JsonNode> path : document.get("paths").properties()) {
            for (Map.Entry<String, JsonNode> method : path.getValue().properties()) {
                if (method.getValue().has("responses")) {
                    complete((ObjectNode) method.getValue(), method.getKey(), path.getKey());
                }
            }
        }
        return yaml.writeValueAsString(document);
    }

    /** Adds an operation's refusals and its id. Generators name functions by the id, so its form must not change. */
    private static void complete(ObjectNode operation, String method, String path) {
        String words = path.replaceFirst("^/v1", "").replace("{", "by-").replace("}", "");
        operation.put(
                "operationId",
                method
                        + WORD_START
                                .matcher(words)
                                .replaceAll(start -> start.group(1).toUpperCase(Locale.ROOT)));
        for (String statuses : List.of("4XX", "default")) {
            operation.withObject("/responses/" + statuses).put("$ref", "#/components/responses/Refused");
        }
    }

    private static void describe(RouteTable.CommandRoute route, ObjectNode paths, JsonSchemas schemas) {
        ObjectNode post = paths.withObjectProperty(route.path().replace(":name", "{name}"))
                .putObject("post");
        post.put("summary", route.command().getDoc());
        for (String parameter : List.of(route.path().contains(":name") ? "Name" : "Package", "RequestId")) {
            post.withArrayProperty("parameters").addObject().put("$ref", "#/components/parameters/" + parameter);
        }
        post.withObject("/requestBody/content/application~1json").set("schema", schemas.of(route.command()));
        post.putObject("responses")
                .putObject("200")
                .put("description", route.answer().getDoc())
                .withObject("/content/application~1json")
                .set("schema", schemas.of(route.answer()));
    }
}
