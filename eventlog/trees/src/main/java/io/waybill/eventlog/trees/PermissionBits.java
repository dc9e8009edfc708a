package io.waybill.eventlog.trees;

/** Computes with the nine POSIX permission bits. */
public final class PermissionBits {
    public static final int ALL = 0777;

    private static final int OWNER = 0700;
    private static final int OWNER_EXECUTES = 0100;
    private static final int READ = 0444;
    private static final int EXECUTE = 0111;

    private PermissionBits() {}

    public static boolean isExecutable(int bits) {
        return (bits & OWNER_EXECUTES) != 0;
    }

    /** Changes the executable flag if it differs: then either whoever may read may also execute, or nobody may. */
    public static int withExecutable(int bits, boolean executable) {
        return executable == isExecutable(bits)
                ? bits
                : executable ? bits | OWNER_EXECUTES | ((bits & READ) >> 2) : bits & ~EXECUTE;
    }

    /** Returns the bits that the group and others lack to read a file, or to list and enter a folder. */
    public static int closedBits(int bits, boolean folder) {
        return ~bits & (folder ? 0055 : 0044);
    }

    /** Removes the closed bits. Whoever may not read a file, or list or enter a folder, may not write or run it either. */
    public static int closing(int bits, int closedBits, boolean folder) {
        int unread = closedBits & READ;
        int unentered = folder ? closedBits & EXECUTE : unread >> 2;
        return bits & ~(unread | unread >> 1 | unentered | unentered << 1);
    }

    /** Combines two modes, so that the owner may do what either allows, and others only what both allow. */
    public static int stricter(int one, int other) {
        return ((one | other) & OWNER) | (one & other);
    }

    /** Merges two modes, and keeps each bit that either side has changed since the base. */
    public static int merged(int base, int ours, int theirs) {
        int changed = base ^ theirs;
        return (ours & ~changed) | (theirs & changed);
    }

    /** Returns a mask with all three bits of the group, and of others, if that class has no permission at all. */
    public static int closedClasses(int bits) {
        return ((bits & 0070) == 0 ? 0070 : 0) | ((bits & 0007) == 0 ? 0007 : 0);
    }
}
