package io.waybill.ops.node;

import static io.waybill.avro.token.Right.READ;
import static io.waybill.avro.token.Right.WRITE;
import static io.waybill.http.RouteRight.everywhere;
import static io.waybill.http.RouteRight.somewhere;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.vertx.core.buffer.Buffer;
import io.vertx.ext.web.RoutingContext;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.RequiredRight;
import io.waybill.eventlog.decide.ServiceTopics;
import io.waybill.http.HttpResponses;
import io.waybill.http.RequestBodyReader;
import io.waybill.http.RouteRight;
import io.waybill.http.RouteTable;
import io.waybill.schemas.AvroModel;
import io.waybill.schemas.RegistryException;
import io.waybill.schemas.SchemaCatalog.Version;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Function;
import java.util.function.Supplier;
import org.apache.avro.Schema;
import org.apache.avro.SchemaNormalization;

/** The built-in registry under {@code /registry}, in the dialect of Confluent's REST API. */
final class RegistryRoutes implements RouteTable.Group {
    private static final String CONTENT_TYPE = "application/vnd.schemaregistry.v1+json";
    private static final String SUBJECT = "/registry/subjects/:subject";
    private static final int MAX_SCHEMA_BYTES = 512 * 1024;
    private static final ObjectMapper JSON = new ObjectMapper();

    /** Confluent's error codes begin with their HTTP status. */
    private static final class Failure extends RuntimeException {
        private static final long serialVersionUID = 1L;

        private final int code;

        Failure(int code, String message) {
            super(message, null, false, false);
            this.code = code;
        }
    }

    private final BuiltInRegistry registry;
    private final Executor blocking;

    RegistryRoutes(BuiltInRegistry registry, Executor blocking) {
        this.registry = registry;
        this.blocking = blocking;
    }

    @Override
    public void mount(RouteTable routes) {
        routes.takePasswords("/registry/*");
        routes.get(
                "/registry/schemas/ids/:id",
                somewhere(READ, "registry"),
                http -> answer(http, () -> schemaById(http.pathParam("id"))));
        routes.get(
                "/registry/subjects",
                everywhere(READ, "registry"),
                http -> answer(http, () -> registry.current().subjects()));
        routes.get(
                SUBJECT + "/versions",
                onSubject(READ),
                http -> answer(
                        http,
                        () -> versions(http).stream().map(Version::version).toList()));
        routes.get(
                SUBJECT + "/versions/:version", onSubject(READ), http -> answer(http, () -> describe(version(http))));
        routes.post(
                SUBJECT,
                onSubject(READ),
                http -> withSchema(http, routes.bodies(), schema -> describe(lookUp(http, schema))));
        routes.post(
                SUBJECT + "/versions",
                onSubject(WRITE),
                http -> withSchema(http, routes.bodies(), schema -> describe(register(http, schema))));
        routes.fallback(
                "/registry/*",
                somewhere(READ, "registry"),
                http -> answer(http, () -> {
                    throw new Failure(404, "HTTP 404 Not Found");
                }));
    }

    private static RouteRight onSubject(Right right) {
        return (bearer, http) -> bearer.require(new RequiredRight(right, "registry", http.pathParam("subject")));
    }

    private Object schemaById(String id) {
        Optional<Schema> schema = id.matches("\\d{1,9}") ? registry.find(Integer.parseInt(id)) : Optional.empty();
        return Map.of(
                "schema",
                schema.orElseThrow(() -> new Failure(40403, "Schema " + id + " not found"))
                        .toString());
    }

    private List<Version> versions(RoutingContext http) {
        List<Version> versions = registry.current().versions(http.pathParam("subject"));
        if (versions.isEmpty()) {
            throw new Failure(40401, "Subject " + http.pathParam("subject") + " not found");
        }
        return versions;
    }

    private Version version(RoutingContext http) {
        List<Version> versions = versions(http);
        String wanted = http.pathParam("version");
        if (wanted.equals("latest") || wanted.equals("-1")) {
            return versions.get(versions.size() - 1);
        }
        return versions.stream()
                .filter(version -> wanted.equals(String.valueOf(version.version())))
                .findFirst()
                .orElseThrow(() -> new Failure(40402, "Version " + wanted + " not found"));
    }

    private Version lookUp(RoutingContext http, Schema schema) {
        return registry.current()
                .lookUp(versions(http).get(0).subject(), schema)
                .orElseThrow(() -> new Failure(40403, "Schema not found"));
    }

    /**
     * An outside version of one of Waybill's subjects could bar the next release from registering its own. So a schema
     * that says the same as a known version gets that version's id, and any other is refused.
     */
    private Version register(RoutingContext http, Schema schema) {
        String subject = http.pathParam("subject");
        if (subject.startsWith(ServiceTopics.PREFIX)) {
            String form = SchemaNormalization.toParsingForm(schema);
            return registry.current().versions(subject).stream()
                    .filter(version ->
                            SchemaNormalization.toParsingForm(version.schema()).equals(form))
                    .findFirst()
                    .orElseThrow(() -> new Failure(
                            409,
                            "Only nodes add versions to " + subject + "; use its latest, or a subject of your own"));
        }
        try {
            registry.register(subject, schema);
        } catch (RegistryException incompatible) {
            throw new Failure(409, String.valueOf(incompatible.getMessage()));
        }
        return lookUp(http, schema);
    }

    private static Object describe(Version version) {
        return Map.of(
                "subject",
                version.subject(),
                "version",
                version.version(),
                "id",
                version.id(),
                "schema",
                version.schema().toString());
    }

    private void withSchema(RoutingContext http, RequestBodyReader bodies, Function<Schema, Object> work) {
        bodies.read(http, AvroModel::bytesOf, body -> answer(http, () -> work.apply(parse(body))));
    }

    /** Parses one schema at a time, since a JSON tree takes up to fifty times the bytes of its text. */
    private static synchronized Schema parse(byte[] body) {
        try {
            if (body.length > MAX_SCHEMA_BYTES) {
                throw new IOException("it is over " + MAX_SCHEMA_BYTES + " bytes");
            }
            JsonNode request = JSON.readTree(body);
            if (!request.path("schemaType").asText("AVRO").equals("AVRO")
                    || !request.path("references").isEmpty()) {
                throw new IOException("only self-contained Avro schemas are supported");
            }
            // Parsed twice, because the ledger must be able to read back what it stores.
            return new Schema.Parser()
                    .parse(new Schema.Parser()
                            .parse(request.path("schema").asText())
                            .toString());
        } catch (IOException | RuntimeException e) {
            throw new Failure(42201, "Invalid schema: " + e.getMessage());
        }
    }

    private void answer(RoutingContext http, Supplier<Object> work) {
        record Reply(int status, Object body) {}
        CompletableFuture<Reply> reply = CompletableFuture.supplyAsync(
                () -> {
                    try {
                        return new Reply(200, work.get());
                    } catch (Failure failure) {
                        return new Reply(
                                failure.code > 999 ? failure.code / 100 : failure.code,
                                Map.of("error_code", failure.code, "message", String.valueOf(failure.getMessage())));
                    }
                },
                blocking);
        HttpResponses.when(
                http,
                reply,
                done -> HttpResponses.send(
                        http,
                        done.status(),
                        CONTENT_TYPE,
                        Buffer.buffer(JSON.valueToTree(done.body()).toString())));
    }
}
