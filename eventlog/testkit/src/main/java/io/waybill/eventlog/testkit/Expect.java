package io.waybill.eventlog.testkit;

/** The kit's one assertion. */
final class Expect {
    private Expect() {}

    static void same(String what, Object expected, Object found) {
        if (!expected.equals(found)) {
            throw new AssertionError("%s%n  expected: %s%n  found:    %s".formatted(what, expected, found));
        }
    }
}
