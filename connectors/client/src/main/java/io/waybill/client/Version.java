package io.waybill.client;

/** Identifies a version of a package. Each create starts a new instance, whose version 1 is empty. */
public record Version(long instance, int number) {
    static Version read(Fields fields) {
        return new Version(fields.number("instance"), (int) fields.number("number"));
    }

    Fields fields() {
        return Fields.of("instance", instance, "number", number);
    }
}
