package io.waybill.ops.system.tools;

import static io.waybill.ops.system.Shared.CLI;
import static io.waybill.ops.system.Shared.freshName;
import static io.waybill.ops.system.tools.HttpTest.call;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ObjectNode;
import com.fasterxml.jackson.dataformat.yaml.YAMLMapper;
import com.hivemq.client.mqtt.MqttClient;
import com.networknt.schema.JsonSchemaFactory;
import com.networknt.schema.SpecVersion;
import io.waybill.eventlog.base.Lists;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.Shared;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The API's description against the routes that a node has, and against what they answer. */
class OpenApiTest {
    private static final ObjectMapper JSON = new ObjectMapper();

    /** Their answers are not JSON. */
    private static final Pattern NO_JSON =
            Pattern.compile(".* (/livez|/metrics|/v1/openapi.yaml|/v1/chunks/.*|.*/bodies/.*)");

    private final JsonNode description =
            new YAMLMapper().readTree(call("GET", "/v1/openapi.yaml", "").substring(4));
    private final String name = freshName();
    private final Set<String> answered = new TreeSet<>();

    OpenApiTest() throws Exception {}

    private List<String> operations() {
        return description
                .get("paths")
                .propertyStream()
                .flatMap(path -> path.getValue()
                        .propertyStream()
                        .map(Map.Entry::getKey)
                        .filter(key -> !key.equals("parameters"))
                        .map(method -> method.toUpperCase(Locale.ROOT) + " " + path.getKey()))
                .toList();
    }

    @Test
    void itDescribesEveryRouteOfTheApiAndNoOther() throws Exception {
        List<String> routes =
                Cli.parse(call("GET", "/internal/routes", "").substring(4)).list("routes", String.class).stream()
                        .filter(route -> !route.matches("\\w+ /((internal|registry|console|hub|dav|dav-at)/.*)?"))
                        .map(route -> route.replaceAll(":(\\w+)", "{$1}"))
                        .toList();
        assertThat(operations())
                .hasSizeGreaterThan(60)
                .containsExactlyInAnyOrderElementsOf(Lists.plus(routes, "GET /livez"));
        assertThat(description.findValuesAsText("$ref"))
                .allMatch(reference -> description.at(reference.substring(1)).isObject());
    }

    @Test
    void everyDescribedOperationIsServed() throws Exception {
        for (String operation : operations()) {
            String[] words = operation.replaceAll("\\{\\w+}", "1").split(" ", -1);
            assertThat(call(words[0], words[1], "")).as(operation).doesNotContain("NoSuchRoute", "InternalError");
        }
    }

    @Test
    void realRequestsAndAnswersHaveTheDescribedFieldsAndNoOthers(@TempDir Path folder) throws Exception {
        closeObjects();
        Files.writeString(folder.resolve("file"), "text");
        checkSpools();
        checkGroups();
        checkSessions();
        checkPackages(folder);
        check("POST /v1/clusters/{name}", "{'nodes':['a','b'],'tieBreaker':'a'}");
        check("POST /v1/clusters/{name}/add", "{'node':'c'}");
        check("POST /v1/clusters/{name}/remove", "{'node':'c'}");
        check("POST /v1/filesets/{name}", "{}");
        CLI.json("fs sync %s %s --once", name, folder);
        check("POST /v1/filesets/{name}/configure", "{'strict':true}");
        check("POST /v1/filesets/{name}/resolve", "{'path':'file','keep':'BOTH'}");
        check("POST /v1/filesets/{name}/forget", "{'before':'2020-01-01T00:00:00Z'}");
        check("POST /v1/sites/{name}/allow", "{'privileges':['read:pkg','read:fs']}", "tag:" + name);
        check("POST /v1/sites/{name}/deny", "{'privileges':['read:fs','write:spool:a']}", "tag:" + name);
        check("POST /v1/sites/{name}/tag", "{'add':['a']}");
        check("POST /v1/sites/{name}/invite", "{'addresses':['127.0.0.1:1'],'expiresMillis':1000}");
        check("POST /v1/sites/{name}/addresses", "{'addresses':['127.0.0.1:1']}");
        check("POST /v1/sites/{name}/retire", "{'force':true}");
        check("POST /v1/parent", "{'invitation':'damaged'}");
        check("GET /v1/sites/{name}", "", "tag:" + name);
        check("POST /v1/imip/clean", "{'key':'%s'}".formatted(name));
        check("POST /v1/imip/drain", "{'on':false}");
        check("POST /v1/audit/{service}/verify", "");
        check("GET /v1/audit/{service}/events?key=" + name, "");
        check("GET /v1/audit/{service}/state?key=%s&at=%s".formatted(name, Instant.now()), "");
        for (String operation : operations()) {
            if (operation.startsWith("GET ")
                    && !answered.contains(operation)
                    && !NO_JSON.matcher(operation).matches()) {
                check(
                        operation
                                + (operation.matches(".*/(entry|history)")
                                        ? "?name=" + name + "/cc"
                                        : operation.endsWith("/check-dir")
                                                ? "?name=" + name
                                                : operation.endsWith("/create-check") ? "?name=" + name + "/free" : ""),
                        "");
            }
        }
        check("POST /v1/spools/{name}/remove-group", "{'group':'g'}");
        check("POST /v1/spools/{name}/remove", "{'force':true}");
        check("POST /v1/clusters/{name}/delete", "{}");
        check("POST /v1/filesets/{name}/remove", "{'force':true}");
        // These need tokens, a conflict, a second site or an outside replica. Any that was called gave its refusal as
        // described.
        assertThat(operations())
                .filteredOn(operation -> !answered.contains(operation)
                        && !NO_JSON.matcher(operation).matches())
                .allMatch(
                        operation -> operation.matches(
                                ".*/(tokens.*|resolve|create-foreign|remove-foreign|poll|report|tag|invite|addresses|retire|parent|limits|export|import)"));
    }

    private void checkSpools() throws Exception {
        check("POST /v1/spools/{name}/messages", "{'body':'one','keys':{'1':5},'expires':'2100-01-01T00:00:00Z'}");
        check(
                "POST /v1/batch/{service}",
                "{'calls':[{'key':'%s','SpoolMessage':{'message':{'bodyBase64':'/w=='}}}]}".formatted(name));
        check("POST /v1/spools/{name}/search", "{'pattern':{'seq':{'low':1}}}");
        check("POST /v1/spools/{name}/replay", "{}");
        check("POST /v1/spools/{name}/checkpoint", "{'message':{'body':'so far'}}");
        check("DELETE /v1/spools/{name}/messages/{seq}", "");
        check("POST /v1/spools/{name}/replay-pointer", "{'seq':2}");
        check("POST /v1/spools/{name}/checkpoint-pointer", "{'seq':0}");
        check("POST /v1/spools/{name}/play-through", "{'on':true}");
        check("POST /v1/spools/{name}/advise", "{'maxMessages':100}");
        check("POST /v1/spools/{name}/discard", "{}");
    }

    private void checkGroups() throws Exception {
        check("POST /v1/spools/{name}/set-group", "{'group':'g','subjects':['a/#'],'from':{},'maxTries':2}");
        check("POST /v1/spools/{name}/set-route", "{'to':{'spool':'%s-copy'},'subjects':['a/b']}".formatted(name));
        for (String verb : List.of("acknowledge", "retry", "extend", "give-back", "bury")) {
            check("POST /v1/spools/{name}/messages", "{'subject':'a/b','headers':{'h':'v'},'delayMillis':0}");
            JsonNode taken = check("POST /v1/spools/{name}/take?waitMillis=9000", "{'group':'g'}");
            check(
                    "POST /v1/spools/{name}/" + verb,
                    "{'group':'g','receipts':[%s]}".formatted(taken.findValue("receipt")));
        }
        check("POST /v1/spools/{name}/replay", "{}");
        check("GET /v1/spools/{name}/routes", "");
        check("GET /v1/spools/{name}/groups/{group}/dead", "");
        check("POST /v1/spools/{name}/redrive", "{'group':'g'}");
        check("POST /v1/spools/{name}/drop-dead", "{'group':'g'}");
        check("POST /v1/spools/{name}/remove-route", "{'to':{'spool':'%s-copy'}}".formatted(name));
    }

    private void checkSessions() throws Exception {
        MqttClient.builder()
                .identifier(name)
                .serverAddress(Shared.NODE.mqtt())
                .useMqttVersion5()
                .buildBlocking()
                .connect();
        assertThat(check("GET /v1/spools/{name}/sessions", "", "mqtt").findValuesAsText("client"))
                .isNotEmpty();
        check("POST /v1/spools/{name}/end-session", "{'client':'%s'}".formatted(name), "mqtt");
    }

    private void checkPackages(Path folder) throws Exception {
        String cc = "?name=" + name + "/cc";
        String key = "{'key':'anna'}";
        check("POST /v1/packages/create-dir?name=" + name, "{}");
        check("POST /v1/packages/create" + cc, key);
        CLI.json("pkg ship %s --key anna --from %s", name + "/cc", folder);
        JsonNode tree = check("GET /v1/packages/entry" + cc, "").get("content");
        check("POST /v1/packages/lock" + cc, key);
        check("POST /v1/packages/check-lock" + cc, key);
        check("POST /v1/packages/prepare" + cc, "{'key':'anna','content':%s}".formatted(tree));
        JsonNode version = check("POST /v1/packages/assign-version" + cc, key);
        check("POST /v1/packages/commit" + cc, "{'version':%s,'content':%s}".formatted(version, tree));
        check(
                "POST /v1/packages/set-fingerprint" + cc,
                "{'version':%s,'fingerprint':%s}".formatted(version, tree.get("fingerprint")));
        check("POST /v1/packages/unlock" + cc, key);
        check(
                "POST /v1/packages/set-entry" + cc,
                "{'instance':%s,'curVN':3,'lastVN':3}".formatted(version.get("instance")));
        check("POST /v1/packages/reconcile", "");
        check("POST /v1/packages/create-dir?name=" + name + "-gone", "{}");
        check("POST /v1/packages/create?name=" + name + "-gone/cc", key);
        check("POST /v1/packages/remove?name=" + name + "-gone/cc", key);
        check("POST /v1/packages/remove-dir?name=" + name + "-gone", "{}");
    }

    /** Users' validators must allow fields that a later release adds. This one must not. */
    private void closeObjects() {
        List<JsonNode> extended =
                new ArrayList<>(description.at("/components/schemas/ReplayLine").findParents("properties"));
        extended.addAll(
                List.of(description.at("/components/schemas/Message"), description.at("/components/schemas/Refusal")));
        description.findParents("properties").stream()
                .filter(schema -> !extended.contains(schema))
                .forEach(schema -> ((ObjectNode) schema).put("additionalProperties", false));
    }

    /** Makes a call, with single quotes for double ones in its body, and returns the last line of the answer. */
    private JsonNode check(String request, String body) throws Exception {
        return check(request, body, name);
    }

    private JsonNode check(String request, String body, String subject) throws Exception {
        String[] words = request.split("[ ?]", -1);
        JsonNode operation = description.get("paths").get(words[1]).get(words[0].toLowerCase(Locale.ROOT));
        String sent = body.replace('\'', '"');
        if (!sent.isEmpty()) {
            validate(request, operation.get("requestBody"), sent);
        }
        String answer = call(
                words[0],
                request.substring(words[0].length() + 1)
                        .replace("{name}", subject)
                        .replace("{service}", "spool")
                        .replace("{group}", "g")
                        .replace("{seq}", "1"),
                sent);
        boolean accepted = answer.startsWith("200");
        if (accepted) {
            answered.add(words[0] + " " + words[1]);
        }
        JsonNode response = operation.get("responses").get(accepted ? "200" : "default");
        JsonNode last = JSON.nullNode();
        for (String line : answer.substring(4)
                .lines()
                .filter(line -> !line.contains("Heartbeat"))
                .toList()) {
            last = validate(
                    request,
                    response.has("$ref")
                            ? description.at(response.get("$ref").asText().substring(1))
                            : response,
                    line);
        }
        return last;
    }

    private JsonNode validate(String request, JsonNode described, String json) throws IOException {
        assertThat(described.findValue("schema")).as(request).isNotNull();
        ObjectNode schema = described.findValue("schema").deepCopy();
        schema.set("$defs", description.at("/components/schemas"));
        JsonNode whole = JSON.readTree(schema.toString().replace("#/components/schemas/", "#/$defs/"));
        JsonNode value = JSON.readTree(json);
        assertThat(JsonSchemaFactory.getInstance(SpecVersion.VersionFlag.V202012)
                        .getSchema(whole)
                        .validate(value))
                .as("%s: %s", request, json)
                .isEmpty();
        return value;
    }
}
