package io.waybill.pkg.rules;

import io.waybill.avro.RefusalKind;
import io.waybill.eventlog.Problem;

/** Names the reasons for which the package service refuses a call. */
public final class PackageProblems {

    static final Problem NO_SUCH_PACKAGE = new Problem("NoSuchPackage", RefusalKind.NOT_FOUND);
    static final Problem NO_SUCH_DIR = new Problem("NoSuchDir", RefusalKind.NOT_FOUND);
    public static final Problem LOCK_CONFLICT = conflict("LockConflict");
    public static final Problem COMMIT_FAILED = conflict("CommitFailed");
    public static final Problem NO_REPLICAS = conflict("NoReplicas");
    public static final Problem NAME_IN_USE = conflict("PackageNameInUse");
    public static final Problem BAD_VERSION_STAMP = conflict("BadVersionStamp");
    static final Problem OLD_LOCAL_VERSION = conflict("OldLocalVersion");
    static final Problem OUTSTANDING_VERSION = conflict("OutstandingVersion");
    static final Problem MANAGED_REMOTELY = conflict("PackageManagedRemotely");
    public static final Problem NOT_MANAGED = conflict("PackageNotManaged");
    public static final Problem MULTIPLY_MANAGED = conflict("PackageMultiplyManaged");
    static final Problem DIR_NAME_IN_USE = conflict("DirNameInUse");
    static final Problem PARENT_DIR_EXISTS = conflict("ParentDirExists");
    static final Problem DIR_NOT_EMPTY = conflict("DirNotEmpty");
    /** This is a conflict, which clients do not retry, because a link can be down for days. */
    public static final Problem REMOTE_DOWN = conflict("RemoteLockServerDown");

    public static final Problem REMOTE_PROBLEM = conflict("RemoteLockProblem");

    private PackageProblems() {}

    private static Problem conflict(String name) {
        return new Problem(name, RefusalKind.CONFLICT);
    }
}
