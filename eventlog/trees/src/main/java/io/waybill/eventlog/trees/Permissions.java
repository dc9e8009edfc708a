package io.waybill.eventlog.trees;

/** Arithmetic on the nine permission bits. */
public final class Permissions {
    public static final int ALL = 0777;

    private static final int OWNER = 0700;
    private static final int OWNER_EXECUTES = 0100;
    private static final int READ = 0444;
    private static final int EXECUTE = 0111;

    private Permissions() {}

    public static boolean isExecutable(int bits) {
        return (bits & OWNER_EXECUTES) != 0;
    }

    /** Where that changes it, whoever may read may also execute, or nobody. */
    public static int withExecutable(int bits, boolean executable) {
        return executable == isExecutable(bits)
                ? bits
                : executable ? bits | OWNER_EXECUTES | ((bits & READ) >> 2) : bits & ~EXECUTE;
    }

    /** Those of the bits to read a file, or to list and enter a folder, that its group and others lack. */
    public static int closedBits(int bits, boolean folder) {
        return ~bits & (folder ? 0055 : 0044);
    }

    /** Whoever may not read a file, or list or enter a folder, may not write or run it either. */
    public static int closing(int bits, int closedBits, boolean folder) {
        int unread = closedBits & READ;
        int unentered = folder ? closedBits & EXECUTE : unread >> 2;
        return bits & ~(unread | unread >> 1 | unentered | unentered << 1);
    }

    /** The owner may do what either allows, and others only what both do. */
    public static int stricter(int one, int other) {
        return ((one | other) & OWNER) | (one & other);
    }

    /** Each bit that one side has changed since the base stands. */
    public static int merged(int base, int ours, int theirs) {
        int changed = base ^ theirs;
        return (ours & ~changed) | (theirs & changed);
    }

    /** The bits of the group, and those of others, if they have none at all. */
    public static int closedClasses(int bits) {
        return ((bits & 0070) == 0 ? 0070 : 0) | ((bits & 0007) == 0 ? 0007 : 0);
    }
}
