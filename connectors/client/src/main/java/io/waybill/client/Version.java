package io.waybill.client;

/** One version of one life of a package. Number 1 is the empty version that a create makes. */
public record Version(long instance, int number) {
    static Version read(Fields fields) {
        return new Version(fields.number("instance"), (int) fields.number("number"));
    }

    Fields fields() {
        return Fields.of("instance", instance, "number", number);
    }
}
