package io.waybill.fs.rules.dav;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.avro.Done;
import io.waybill.avro.fs.DeadProperties;
import io.waybill.avro.fs.DeadProperty;
import io.waybill.avro.fs.FolderTimeSet;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.PatchProperties;
import io.waybill.avro.fs.PropertiesPatched;
import io.waybill.avro.fs.SaveTimeFixed;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.View;
import io.waybill.fs.rules.state.FolderProblems;
import io.waybill.fs.rules.state.FolderTables;
import io.waybill.fs.rules.state.Inodes;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;

/** Decides changes to dead (client-set) properties. They belong to an inode, so they survive any renames and edits. */
final class PropertyRules {
    static final int MAX_PROPERTIES = 128;
    static final int MAX_BYTES = 32 * 1024;

    private PropertyRules() {}

    static Decision patch(PatchProperties command, DavContext context) {
        ResolvedPath resolved = context.find(command.getPath());
        return context.unless(
                context.checkExists(resolved)
                        .or(() -> context.checkConditions(resolved))
                        .or(() -> context.checkLocksToWrite(resolved)),
                () -> {
                    List<DeadProperty> before = of(resolved.found(), context.view);
                    List<DeadProperty> after = patched(before, command.getChanges());
                    if (after.size() > MAX_PROPERTIES || bytesOf(after) > MAX_BYTES) {
                        return FolderProblems.NO_ROOM.refusal(
                                "a file or folder has up to %d properties, of %d bytes in all",
                                MAX_PROPERTIES, MAX_BYTES);
                    }
                    if (!after.equals(before)) {
                        context.tree.add(new PropertiesPatched(resolved.found().getId(), command.getChanges()));
                    }
                    return command.getModifiedNanos() == null
                            ? new Done()
                            : setTime(resolved, command.getModifiedNanos(), context);
                });
    }

    static void copy(Inode source, Inode target, DavContext context) {
        List<DeadProperty> wanted = of(source, context.view);
        List<DeadProperty> present = of(target, context.view);
        if (!wanted.equals(present)) {
            Stream<DeadProperty> removals =
                    present.stream().map(old -> new DeadProperty(old.getSpace(), old.getName(), null));
            context.tree.add(new PropertiesPatched(
                    target.getId(), Stream.concat(removals, wanted.stream()).toList()));
        }
    }

    static List<DeadProperty> of(Inode inode, View view) {
        return of(inode.getId(), view);
    }

    static List<DeadProperty> of(long id, View view) {
        DeadProperties row = view.get(FolderTables.row(FolderTables.PROPERTIES, view, id));
        return row == null ? List.of() : row.getAll();
    }

    static List<DeadProperty> patched(List<DeadProperty> properties, List<DeadProperty> changes) {
        Map<List<String>, DeadProperty> byName = new LinkedHashMap<>();
        Stream.concat(properties.stream(), changes.stream())
                .forEach(property -> byName.put(List.of(property.getSpace(), property.getName()), property));
        return byName.values().stream()
                .filter(property -> property.getXml() != null)
                .toList();
    }

    static int bytesOf(List<DeadProperty> properties) {
        return properties.stream()
                .mapToInt(property -> property.getXml().getBytes(UTF_8).length)
                .sum();
    }

    /** Sets the time of the caller's own version, which is a conflict copy if the caller has missed an edit of the file. */
    private static SpecificRecord setTime(ResolvedPath resolved, long nanos, DavContext context) {
        if (!resolved.isFolder() && !FileOverwrite.isOvertaken(resolved, context)) {
            setTime(resolved.found(), nanos, context);
            if (!context.locks.at(resolved.path()).isEmpty()) {
                // Windows sets the time of a file that it is copying before it sends the content.
                context.tree.add(new SaveTimeFixed(resolved.path()));
            }
        } else if (context.thirdEdition && resolved.isFolder()) {
            context.tree.startStamping();
            context.tree.add(new FolderTimeSet(resolved.found().getId(), nanos));
        } else if (context.thirdEdition) {
            Optional<Inode> copy = FileOverwrite.earlierCopy(resolved, context);
            if (copy.isEmpty()) {
                return FolderProblems.CHANGED_ELSEWHERE.refusal(
                        "/%s has been edited since it was locked, and keeps the time of that edit", resolved.path());
            }
            setTime(copy.get(), nanos, context);
        }
        return new Done();
    }

    private static void setTime(Inode file, long nanos, DavContext context) {
        if (file.getModifiedNanos() != nanos) {
            context.tree.modify(Inodes.update(file, Inodes.withAttributes(file, file.getExecutable(), nanos)));
        }
    }
}
