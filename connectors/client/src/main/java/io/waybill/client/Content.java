package io.waybill.client;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.util.Optional;

/** Names a tree of files whose chunks a site has. {@code waybill-replica} makes one from a folder. */
public final class Content {
    final Fields fields;

    private Content(Fields fields) {
        this.fields = fields;
    }

    /** Reads the {@code Tree} of the HTTP API. */
    public static Content fromJson(String json) {
        byte[] bytes = json.getBytes(UTF_8);
        try {
            return new Content(Fields.parse(bytes));
        } catch (IOException e) {
            throw new IllegalArgumentException("not a tree in JSON: " + e.getMessage(), e);
        }
    }

    static Optional<Content> within(Fields holder) {
        return holder.has("content") ? Optional.of(new Content(holder.object("content"))) : Optional.empty();
    }

    public String toJson() {
        return fields.toString();
    }

    /** Returns the SHA-256 of the manifest, in hexadecimal. */
    public String fingerprint() {
        return fields.text("fingerprint");
    }

    public long files() {
        return fields.number("files");
    }

    public long bytes() {
        return fields.number("bytes");
    }
}
