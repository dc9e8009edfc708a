package io.waybill.ops.lab.faults;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.client.Fields;
import io.waybill.client.Waybill;
import io.waybill.ops.lab.faults.history.Evidence;
import io.waybill.ops.lab.faults.history.Operation;
import io.waybill.replica.WorkingFolder;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;

/** A workload of three contenders for one package. The holder takes a version number and commits a tree under it. */
final class PackageWorkload implements Workload {
    private static final String PACKAGE = "tools/cc";
    private static final String ENTRY = "/v1/packages/entry?name=" + PACKAGE;
    private static final String LOCK = "pkg/lock";
    private static final int CONTENDERS = 3;

    private final FaultRig rig;
    private final Path folder;

    PackageWorkload(FaultRig rig, Path folder) {
        this.rig = rig;
        this.folder = folder;
    }

    @Override
    public List<Routine> prepare(SiteCaller caller) throws IOException {
        caller.submit("pkg", "tools", "CreateDir", Fields.of()).accepted();
        SiteCaller.Reply created = caller.submit("pkg", PACKAGE, "CreatePackage", Fields.of("key", "0"));
        created.accepted();
        caller.record(LOCK, Operation.Kind.LOCKED, created, 0);
        unlock(caller, Fields.of("key", "0"));
        List<Routine> routines = new ArrayList<>();
        try (Waybill client = Waybill.connect(rig.urlOf(0))) {
            for (int contender = 1; contender <= CONTENDERS; contender++) {
                Files.writeString(Files.createDirectories(folder).resolve("author"), "contender " + contender);
                byte[] tree = new WorkingFolder(
                                client.packages().named(PACKAGE), folder, new WorkingFolder.Observer() {})
                        .upload()
                        .toJson()
                        .getBytes(UTF_8);
                Fields content = Fields.parse(tree);
                int number = contender;
                routines.add(Routine.overHttp(
                        "contender" + contender, threadCaller -> contend(threadCaller, number, content)));
            }
        }
        return routines;
    }

    private static void contend(SiteCaller caller, int contender, Fields content) {
        Fields key = Fields.of("key", String.valueOf(contender));
        SiteCaller.Reply lock = caller.submit("pkg", PACKAGE, "LockPackage", key);
        if ("LockConflict".equals(lock.answer().get("error"))) {
            caller.record(LOCK, Operation.Kind.REFUSED, lock, contender);
            return;
        }
        lock.accepted();
        caller.record(LOCK, Operation.Kind.LOCKED, lock, contender);
        SiteCaller.Reply assigned = caller.submit("pkg", PACKAGE, "AssignVersion", key);
        long number = assigned.accepted().number("number");
        caller.record("pkg/assigned", Operation.Kind.WROTE, assigned, number);
        caller.read("pkg/assigned", ENTRY, entry -> entry.number("lastVN"));

        SiteCaller.Reply commit = caller.submit(
                "pkg",
                PACKAGE,
                "CommitVersion",
                Fields.of(
                        "version",
                        Fields.of("instance", assigned.answer().number("instance"), "number", number),
                        "content",
                        content));
        commit.accepted();
        caller.record("pkg/committed", Operation.Kind.WROTE, commit, number);
        caller.read("pkg/committed", ENTRY, entry -> entry.number("curVN"));
        unlock(caller, key);
    }

    private static void unlock(SiteCaller caller, Fields key) {
        SiteCaller.Reply reply = caller.submit("pkg", PACKAGE, "UnlockPackage", key);
        reply.accepted();
        caller.record(LOCK, Operation.Kind.UNLOCKED, reply, 0);
    }

    @Override
    public List<Evidence> evidence(SiteCaller caller, AuditLogReader events) {
        Evidence commits = events.of(
                "pkg",
                "pkg/committed",
                Map.of("CommitBegun", event -> event.object("version").number("number")));
        return List.of(
                events.of(
                        "pkg",
                        LOCK,
                        Map.of(
                                "Locked",
                                event -> Long.parseLong(event.object("owner").text("key")),
                                "Unlocked",
                                event -> 0)),
                events.of("pkg", "pkg/assigned", Map.of("VersionAssigned", event -> event.number("number"))),
                // The first version is the one that the create commits.
                new Evidence(
                        commits.source(),
                        commits.subjects(),
                        commits.traces().stream()
                                .filter(commit -> commit.value() > 1)
                                .toList()));
    }
}
