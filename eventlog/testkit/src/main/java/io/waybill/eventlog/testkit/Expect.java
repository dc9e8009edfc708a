package io.waybill.eventlog.testkit;

/** Asserts equality, so that the test kit needs no test framework. */
final class Expect {
    private Expect() {}

    static void same(String what, Object expected, Object found) {
        if (!expected.equals(found)) {
            throw new AssertionError("%s%n  expected: %s%n  found:    %s".formatted(what, expected, found));
        }
    }
}
